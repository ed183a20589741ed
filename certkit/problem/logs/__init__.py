"""Logs, from any supported format to a stream of transitions (docs/logs.md)."""

from certkit.problem.logs.pairing import Transitions
from certkit.problem.logs.reader import read_transitions
from certkit.problem.logs.source import LogSource

__all__ = ["LogSource", "Transitions", "read_transitions"]
