"""When `--check` compiles the library, and when it takes it from the cache. A script stands in for Coq."""

import json
import os
import shutil

import pytest

from tests.coq.loops import CART, GAIN

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="they need make")

COQC = """#!/bin/sh
for source; do :; done
if [ "$source" = --version ]; then echo "$VERSION"; exit; fi
echo "$source" >> "$CALLS"
if grep -qs damaged *.vo; then echo "Error when parsing .vo file Meaning.vo" >&2; exit 1; fi
echo compiled > "${source}o"
if [ "$source" = Statement.v ]; then printf 'Axioms:\\nUint63.add_spec : True\\n%s\\n' "$FURTHER"; fi
"""
OWN = {"Witness.v", "Statement.v"}


@pytest.fixture
def checked(exported, tmp_path, monkeypatch):
    """Gives the account of a check, and the files that it compiled."""
    (tmp_path / "coqc").write_text(COQC)
    (tmp_path / "coqc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def check():
        (tmp_path / "calls").write_text("")
        account = json.loads(exported({"model": CART, "controller": GAIN}, "--check", "--json")[1])
        return account, set((tmp_path / "calls").read_text().split())

    return check


def test_the_library_is_compiled_once_for_each_version_of_coq(checked, monkeypatch):
    account, everything = checked()
    assert account["checked"] and everything > OWN | {"Meaning.v", "Checks.v"}
    assert checked() == (account, OWN)
    monkeypatch.setenv("VERSION", "another")
    assert checked() == (account, everything)


def test_a_damaged_cache_is_replaced(checked, tmp_path):
    first = checked()
    (cached,) = tmp_path.glob("cache/certkit/coq/*/Meaning.vo")
    cached.write_text("damaged")
    assert checked() == first
    assert checked()[1] == OWN


def test_a_cache_that_cannot_be_written_is_done_without(checked, tmp_path):
    (tmp_path / "cache").write_text("a file")
    account, everything = checked()
    assert account["checked"] and checked()[1] == everything


def test_a_further_axiom_leaves_nothing_covered(checked, monkeypatch):
    monkeypatch.setenv("FURTHER", "wrong : False")
    account = checked()[0]
    assert (account["checked"], account["covered"]) == (False, [])
    assert "Unexpected axiom: wrong" in account["not_covered"]["stability"]
