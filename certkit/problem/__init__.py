"""What the user states, validated and exact; the readers of problem files, matrices and logs."""

from certkit.problem.problem import Problem, load
from certkit.problem.starter import template

__all__ = ["Problem", "load", "template"]
