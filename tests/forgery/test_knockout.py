"""The short form of benchmarks/knockout.py: every test in a rule or on a confidence set is needed by some test."""

import os
import re
import subprocess
import sys

import pytest

from tests.checker.builder import ROOT
from tests.forgery.knockouts import knockouts
from tests.forgery.reductions import LEFT_OUT


@pytest.mark.study
@pytest.mark.skipif(not hasattr(os, "fork"), reason="each knock-out runs in a forked process")
def test_only_redundant_lines_of_the_rules_can_be_knocked_out_unnoticed():
    command = [sys.executable, "-m", "benchmarks.knockout", "--rules"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    tried, noticed = map(int, re.search(r"\| all \| all \| (\d+) \| (\d+) \|", result.stdout).groups())
    assert 0 < noticed < tried  # The redundant ones survive, so the run can tell the two apart.


def test_each_term_that_the_full_form_leaves_out_is_still_in_the_checker():
    terms = [k for k in knockouts([f"certkit.checker.{name}" for name in LEFT_OUT]) if k.kind == "term"]
    assert len(terms) == sum(map(len, LEFT_OUT.values()))
