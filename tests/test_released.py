"""What was released keeps working: names, parameters, attributes, commands, flags, exit codes and JSON keys.

Each file in released/ holds what record.py gave on one release. Something may be added in a later one. Nothing may be
removed or changed, so never edit such a file to make a test pass.
"""

import json
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import pytest

import certkit
from tests.released.surface import commands, keys, named, objects, ran, signature, write_files

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("released/*.json"))}


def each(section):
    """Every entry of this section, from every release."""
    entries = [(release, *entry) for release, promised in RELEASES.items() for entry in promised[section].items()]
    return [pytest.param(key, value, id=f"{release}-{key}") for release, key, value in entries]


def assert_takes_the_same_calls(released, now):
    """A new parameter needs a default, and must not move one that can be given by position. One may gain a default."""
    required = [p[:2] for p in released if p[2] == "required"]
    now = [[*p[:2], "required"] if p[:2] in required else p for p in now]
    positional = [p for p in released if p[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert [p for p in now if p in released] == released
    assert [p for p in now if p not in released and p[2] == "required" and not p[1].startswith("VAR")] == []


@pytest.mark.parametrize(("module", "names"), each("names"))
def test_names(module, names):
    found = import_module(module)
    assert [name for name in names if name not in found.__all__ or not hasattr(found, name)] == []


@pytest.mark.parametrize(("path", "released"), each("signatures"))
def test_parameters(path, released):
    assert_takes_the_same_calls(released, signature(named(path)))


def test_attributes(tmp_path):
    write_files(tmp_path)
    with chdir(tmp_path):
        found = objects()
    for release, promised in RELEASES.items():
        for kind, names in promised["attributes"].items():
            assert [name for name in names if not hasattr(found[kind], name)] == [], (release, kind)
    lower, upper = found["Bounds"]
    assert (lower, upper) == (found["Bounds"].lower, found["Bounds"].upper)
    assert issubclass(certkit.InputError, ValueError)


@pytest.mark.parametrize(("command", "released"), each("commands"))
def test_arguments_and_flags(command, released):
    now = commands()[command]
    assert now["arguments"][: len(released["arguments"])] == released["arguments"]
    assert {flag: now["options"].get(flag) for flag in released["options"]} == released["options"]
    added = [*now["arguments"][len(released["arguments"]) :]]
    added += [option for flag, option in now["options"].items() if flag not in released["options"]]
    assert not any(parameter["required"] for parameter in added)


def test_exit_codes_and_json_keys(tmp_path):
    write_files(tmp_path)
    runs = [run for promised in RELEASES.values() for run in promised["runs"].items()]
    with chdir(tmp_path):  # Later lines read what earlier ones wrote.
        now = {line: ran(line) for line in dict(runs)}
    for line, released in runs:
        assert (now[line]["exit"], sorted({*released["keys"]} - {*now[line]["keys"]})) == (released["exit"], []), line


@pytest.mark.parametrize(("fault", "code"), [(ZeroDivisionError, 70), (KeyboardInterrupt, 130), (MemoryError, 2)])
def test_exit_codes_without_a_verdict(monkeypatch, fault, code):
    def failing(_):
        raise fault

    monkeypatch.setattr("certkit.cli.parser.parse_and_run", failing)
    assert ran("certify plant.toml --json") == {"exit": code, "keys": sorted(keys({"verdict": None, "reason": ""}))}


@pytest.mark.parametrize(
    "changed",
    [
        lambda a, *, c=1: 0,
        lambda b, a, *, c=1: 0,
        lambda a, b, *, c=2: 0,
        lambda a, b, *, c=1, d: 0,
        lambda a, *, b, c=1: 0,
    ],
)
def test_a_changed_signature_would_be_noticed(changed):
    released = signature(lambda a, b, *, c=1: 0)
    assert_takes_the_same_calls(released, signature(lambda a, b, d=0, *, e=0, c=1: 0))
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(released, signature(changed))
