"""The command, its files, the report, and the example in C."""

import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import certkit
from certkit.cli.exits import run
from certkit.testing import assert_matches
from tests.comparison.code import cascade, only, problem, write

FIRMWARE = Path(__file__).parents[2] / "examples/firmware"
LOG = only(cascade(100))


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.json").write_text(json.dumps(problem() | {"title": "<b>&"}))


@pytest.mark.parametrize(
    ("log", "code", "verdict", "child"),
    [
        (LOG, 0, "match", "system-out"),
        (LOG | {"force": -LOG["force"]}, 1, "differs", "failure"),
        ({name: x * (name == "time") for name, x in LOG.items()}, 2, "untested", "error"),
        ({"position": LOG["position"]}, 2, None, "error"),
    ],
)
def test_the_command(log, code, verdict, child, capsys):
    assert run(["compare", "p.json", write("log.csv", log), "--json", "--junit", "out.xml", "--plot", "d.svg"]) == code
    assert json.loads(capsys.readouterr().out)["verdict"] == verdict
    assert ElementTree.parse("out.xml").find(".//testcase")[0].tag == child
    assert verdict is None or ElementTree.parse("d.svg").getroot().tag.endswith("}svg")


def test_no_input_is_overwritten():
    before = Path(write("log.csv", LOG)).read_text()
    assert run(["compare", "p.json", "log.csv", "--junit", "log.csv"]) == 2
    assert Path("log.csv").read_text() == before


@pytest.mark.parametrize("name", ["log.parquet", "log.xlsx", "log.csv.gz", "log.npz", "log.mat"])
def test_every_format(name):
    frame = pd.DataFrame(LOG)
    writers = {"parquet": frame.to_parquet, "xlsx": frame.to_excel, "gz": frame.to_csv}
    writers |= {"npz": lambda path: np.savez(path, **LOG), "mat": lambda path: savemat(path, LOG)}
    writers[name.rpartition(".")[2]](name)
    assert assert_matches("p.json", name).rows == 100


def test_the_keys_of_data_need_no_files():
    log = {"tick": LOG["time"] * 1000} | {name: x for name, x in LOG.items() if name != "time"}
    assert "the time from 'tick'" in certkit.compare(problem() | {"data": {"time": "tick [ms]"}}, log).notes[-1]
    with pytest.raises(certkit.InputError, match="apart"):
        certkit.compare(problem(), log, time="tick [s]")


def test_the_alignment_of_a_measured_log():
    stated = problem() | {"data": {"files": [write("log.csv", LOG)]}}
    stated["model"]["arx"] = {"na": 2, "nb": 1, "nk": 1}
    assert "That settles, for this log, the alignment" in str(assert_matches(stated, "log.csv"))
    late = certkit.compare(stated, LOG | {"position": np.append(0, LOG["position"][:-1])})
    assert late.aligned is False and "position is logged 1 row late" in late.causes


def test_the_report_quotes_a_comparison_of_its_own_controller_only():
    stated = {"model": {"A": 2, "B": 1}, "controller": {"K": 1.5, "law": "u = -Kx"}}
    x = np.sin(np.arange(40))
    Path("loop.json").write_text(json.dumps(stated))
    result = certkit.certify(stated, margins=False)
    result.save("loop.cert.json")
    line = ["report", "loop.cert.json", "--problem", "loop.json", "--compare"]
    for page, gain, verdict in (("r.html", 1.5, "match"), ("r.md", 1.6, "differs")):
        assert run([*line, write("<i>.csv", {"x1": x, "u1": -gain * x}), "-o", page]) == 0
        text = Path(page).read_text()
        assert f"tested and not proved: {verdict}" in text and "no proof" in text and "&lt;i&gt;.csv" in text
    other = certkit.compare(stated | {"controller": {"K": 1.6, "law": "u = -Kx"}}, "<i>.csv")
    with pytest.raises(certkit.InputError, match="another controller"):
        result.report("r.md", comparison=other)


def trace_of(right="", wrong=""):
    source = (FIRMWARE / "speed.c").read_text()
    assert right in source
    Path("speed.c").write_text(source.replace(right, wrong))
    subprocess.run(["cc", f"-I{FIRMWARE}", "speed.c", FIRMWARE / "trace.c", "-o", "trace"], check=True)
    Path("trace.csv").write_bytes(subprocess.run(["./trace"], check=True, capture_output=True).stdout)
    return "trace.csv"


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_firmware_matches_and_a_planted_mistake_is_caught():
    found = assert_matches(FIRMWARE / "problem.toml", trace_of(), at_rest=True)
    assert found.rounding == "rounding to float32" and "limits are not tested" not in str(found)
    # Without the early return, the integral winds up once the voltage is at its upper limit.
    with pytest.raises(AssertionError, match=r"volts first differs in row 6\d\d(.|\n)*Rounding does not explain"):
        assert_matches(FIRMWARE / "problem.toml", trace_of("return MOST_VOLTS", "volts = MOST_VOLTS"))


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_number_that_was_right_until_a_limit_is_not_blamed():
    stated = (FIRMWARE / "problem.toml").read_text()
    Path("wound.toml").write_text(stated.replace("when_limited(volts, 0, 2*dt*error)", "2*dt*error"))
    found = certkit.compare("wound.toml", trace_of(), at_rest=True)
    assert (found.verdict, found.causes) == ("differs", []) and "begins where the limit in the line of volts" in str(
        found
    )
