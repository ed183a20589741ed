"""[review] and the requirements' texts: how they are read, where they are shown, and that editing them is free."""

import datetime
import hashlib
import json
import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest

import certkit
from certkit.cli.exits import run
from certkit.report.content.review import EDITED
from certkit.report.pages import render
from certkit.report.plots import figures
from certkit.report.text import printable
from tests.report.samples import HOSTILE, full, result, sample
from tests.report.test_pages import MARKDOWN, Page
from tests.runs.loops import STEP, halving

LOOP = {"model": {"A": 2, "B": 1}, "controller": {"K": 1.5, "law": "u = -Kx"}}
FILE = """title = "{title}"
[review]
author = "{author}"
revision = {revision}
date = {date}
[model]
A = 2
B = 1
[controller]
K = 1.5
law = "u = -Kx"
[require]
rate = {{ limit = 0.5, id = "R-1", text = "{text}" }}
"""
FIRST = {"title": "Lift", "author": "Drives", "revision": "1.10", "date": "2031-04-28", "text": "It settles <fast>."}
SECOND = {"title": "Hoist", "author": "Safety", "revision": '"C"', "date": '"May 2031"', "text": "It is quick."}


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    monkeypatch.setattr(figures, "plots", lambda explanation: ([], []))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("loop.toml").write_text(FILE.format(**FIRST))
    return tmp_path


def forms(made):
    e = made._explanation
    pages = render.html_report(e), made._repr_html_(), MARKDOWN.render(render.markdown_report(e))
    return [str(made), *(Page(page).text for page in pages)]


@cache
def with_every_kind_of_requirement():
    step = STEP | {"require": {"overshoot": {"limit": 5, "text": "Calm."}, "max": {"x": {"limit": 6, "text": "Low."}}}}
    bands = [{"band": [0.1, 0.2], "min": -40, "max": 20, "text": "Flat,\n   more or less."}]
    require = {"gain_margin": {"limit": 3, "id": "G", "text": "Robust."}, "loop_gain": bands}
    review = {"author": ["Drives", "Safety"], "date": datetime.date(2031, 4, 28), "signatures": ["Chair"]}
    return certkit.certify(halving(step=step) | {"require": require, "review": review}, margins=False)


def test_the_certificate_alone_shows_each_text_after_its_requirement():
    made = certkit.verify(with_every_kind_of_requirement().certificate)
    order = ["Gain margin", "Robust.", *["oop gain from", "Flat, more or less."] * 2, "Overshoot", "Calm.", "Low."]
    for text in forms(made):
        assert re.search(".*".join(map(re.escape, order)), text, re.S)
        assert "Author: Drives, Safety" in text and "Date: 2031-04-28" in text and "Revision" not in text
    assert all("Chair" in text and "Approved" not in text for text in forms(made)[1::2])


def test_nothing_is_filled_in_and_the_statement_holds_none_of_it():
    assert "review" not in certkit.certify(LOOP, margins=False).certificate["provenance"]
    assert not any(word in text for text in forms(sample("full")) for word in ("Author", "Revision", "Date:"))
    assert re.search(r"Signatures.*Prepared.*Reviewed.*Approved", forms(sample("full"))[1], re.S)
    assert not re.search("Robust|Drives|Calm", json.dumps(with_every_kind_of_requirement().certificate["problem"]))


def test_a_report_takes_its_words_from_the_problem_if_it_is_given(folder):
    def report(*more):
        assert run(["report", "loop.cert.json", "-o", "loop.html", *more]) == 0
        return Page(Path("loop.html").read_text()).text

    assert run(["certify", "loop.toml", "--no-margins"]) == 0
    assert EDITED not in report("--problem", "loop.toml")
    Path("loop.toml").write_text(FILE.format(**SECOND))
    Path("loop.cert.json").write_text(json.dumps(json.loads(Path("loop.cert.json").read_text())))
    stored, present = report(), report("--problem", "loop.toml")
    for text, words, others in ((stored, FIRST, SECOND), (present, SECOND, FIRST)):
        assert all(word.strip('"') in text for word in words.values()) and others["text"] not in text
        assert hashlib.sha256(Path("loop.cert.json").read_bytes()).hexdigest() in text
    assert EDITED in present and EDITED not in stored
    assert certkit.verify("loop.cert.json", "loop.toml").certificate["provenance"]["review"]["revision"] == "1.10"


def test_a_new_result_names_the_file_that_it_saves(tmp_path):
    made = full()
    made.save(tmp_path / "saved.json")
    assert hashlib.sha256((tmp_path / "saved.json").read_bytes()).hexdigest() in forms(made)[1]


def test_editing_the_words_is_no_change_for_the_gate(folder, capsys):
    assert run(["check", "loop.toml", "--baseline", "base", "--update"]) == 0
    Path("loop.toml").write_text(FILE.format(**SECOND | {"text": r"a <b> & \u001b[2J"}))
    capsys.readouterr()
    assert run(["check", "loop.toml", "--baseline", "base", "--strict", "--json", "--junit", "out.xml"]) == 0
    assert json.loads(capsys.readouterr().out)["problems"][0]["baseline"]["changes"] == []
    said = ElementTree.parse("out.xml").find(".//system-out").text
    assert "Revision: C" in said and r'R-1 "a <b> & \x1b[2J": rate at most 0.5 is met.' in said


@pytest.mark.parametrize("name", ["parameters", "second/analogue"])
def test_words_may_be_added_to_the_problem_of_an_older_certificate(name, folder, capsys):
    stored = Path(__file__).parent.parent / "samples" / name
    source = re.sub(
        r"(?m)^(decay) = ([\d.]+)",
        r'\1 = { limit = \2, text = "Enough." }',
        stored.with_suffix(".toml").read_text(),
    )
    Path("loop.toml").write_text(f"{source}\n[review]\nrevision = 2\n")
    Path("loop.cert.json").write_bytes(stored.with_suffix(".cert.json").read_bytes())
    shown = str(certkit.verify("loop.cert.json", "loop.toml"))
    assert "Revision: 2" in shown and ("| Enough." in shown) == ("second" in name)
    assert run(["check", "loop.toml", "--baseline", ".", "--strict"]) == 0
    assert "model changed" not in capsys.readouterr().out


def test_the_words_stay_text_in_every_form_and_in_the_style_sheet():
    words = '"; } </style><script>\\' + HOSTILE
    review = dict.fromkeys(["author", "revision", "date", "running_title"], words)
    review |= {"signatures": [words], "texts": {"rate": words}}
    made = full(require={"rate": "0.6", "cost": None}, provenance={"review": review})
    source = render.html_report(made._explanation)
    for page in (source, made._repr_html_(), MARKDOWN.render(render.markdown_report(made._explanation))):
        assert Page(page).text.count(printable(words)) >= 4 and not {"script", "img", "a"} & set(Page(page).tags)
    assert all(line.isprintable() for line in str(made).split("\n")) and str(made).count("\nVerdict") == 0
    title, _, foot = re.findall(r'@(?:top-\w+|bottom-left) \{ content: "([\w ,.\\-]*)"; \}', source)
    title, foot = (re.sub(r"\\([0-9a-f]+) ", lambda found: chr(int(found[1], 16)), x) for x in (title, foot))
    assert title == printable(words) and foot.startswith('Revision "; } </style>')


@pytest.mark.parametrize("junk", [7, [], {"author": 1, "texts": [], "signatures": "a"}, {"signatures": [None]}])
def test_a_review_of_another_shape_is_passed_over(junk):
    assert str(result(provenance={"review": junk})) == str(sample("nothing"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"review": {"author": " "}}, "review.author: it is empty"),
        ({"review": {"signatures": []}}, "review.signatures: it is empty"),
        ({"review": {"date": 2031}}, "review.date: expected a date"),
        ({"review": {"date": datetime.time(12)}}, "review.date: expected a date"),
        ({"review": {"revision": True}}, "review.revision: expected text or a number"),
        ({"review": {"version": 2}}, "did you mean 'revision'"),
        ({"review": {"title": "a"}}, "did you mean 'running_title'"),
        ({"author": "a"}, r"it belongs under \[review\]"),
        ({"require": {"rate": {"limit": 1, "text": 3}}}, "require.rate.text: expected text in quotes"),
        ({"require": {"rate": {"limit": 1, "text": "a" * 1001}}}, "require.rate.text: its length"),
        ({"require": {"rate": {"text": "a"}}}, "require.rate.limit is missing"),
    ],
)
def test_unusable_words_get_a_message(keys, message):
    with pytest.raises(certkit.InputError, match=message):
        certkit.load(LOOP | keys)
