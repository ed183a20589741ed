"""The report as Chromium lays it out and prints it. Only local files are loaded."""

import html
import json
import os
import re
import shutil
import subprocess
from collections import Counter

import pytest

from certkit.report.pages.render import html_report
from certkit.report.text import printable
from tests.report import samples

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = [pytest.mark.study, pytest.mark.skipif(BROWSER is None, reason="no Chromium on PATH")]
CHAINS = [f"{verdict} {n}" for verdict in ("certified", "refuted", "inconclusive") for n in (2, 50)]
PAGES = [*CHAINS, "refuted at length", "hoeffding", "hostile"]
# The printable width of a sheet of A4 is laid out with the styles for print.
WIDTHS = LAPTOP, PAPER, PHONE = 1280, 688, 390
HEIGHT = 800
RUNNING_TITLE = '"; } body { display: none } </style> \\ é'
MEASURE = """
addEventListener("load", () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, boxes = s => [...page.querySelectorAll(s)].map(e => e.getBoundingClientRect());
    const cut = svg => [...svg.querySelectorAll("text")].filter(text => {
      const inner = text.getBoundingClientRect(), outer = svg.getBoundingClientRect();
      return inner.left < outer.left - 2 || inner.right > outer.right + 2 || inner.bottom > outer.bottom + 2;
    });
    found[frame.name] = {
      verdict: page.querySelector(".ck-verdict").innerText,
      heading: page.querySelector("h1").innerText,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      gain: page.querySelector(".ck-controller").scrollWidth - page.querySelector(".ck-controller").clientWidth,
      summary: boxes(".ck-requirements")[0].bottom,
      plots: boxes("figure svg").map(box => box.height),
      cut: [...page.querySelectorAll("svg")].flatMap(cut).map(text => text.textContent),
      active: page.querySelectorAll("script, img, iframe, [onerror]").length,
      fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
    };
  }
  document.body.textContent = JSON.stringify(found);
});
"""


def browse(folder, source, *options):
    (folder / "page.html").write_text(source, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", f"--user-data-dir={folder / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [BROWSER, *flags, *options, (folder / "page.html").as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=300).stdout


@pytest.fixture(scope="module")
def sources():
    chains = {name: samples.chain(int(name.split()[1]), name.split()[0]) for name in CHAINS}
    long = samples.full(
        title="A long title " * 12,
        additive=[["1"]],
        require={"rate": "0.4", "cost": "2.45"},
        provenance={"review": {"running_title": RUNNING_TITLE}},
    )
    made = chains | {"refuted at length": long}
    return {name: html_report(made[name]._explanation) if name in made else samples.html(name) for name in PAGES}


@pytest.fixture(scope="module")
def seen(sources, tmp_path_factory):
    def styled(source, width):
        return html.escape(source.replace("@media print", "@media all") if width == PAPER else source)

    frames = [
        f'<iframe name="{name} {width}" width="{width}" height="{HEIGHT}" srcdoc="{styled(source, width)}"></iframe>'
        for name, source in sources.items()
        for width in WIDTHS
    ]
    source = f'<!DOCTYPE html><meta charset="utf-8"><script>{MEASURE}</script><body>{"".join(frames)}'
    dom = browse(tmp_path_factory.mktemp("screen"), source, "--dump-dom")
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))


def test_nothing_runs_loads_overflows_or_is_cut_off(seen):
    assert len(seen) == len(PAGES) * len(WIDTHS)
    for name, page in seen.items():
        assert (page["active"], page["fetched"], page["overflow"], page["cut"]) == (0, 0, 0, []), name
        assert len(page["plots"]) >= 2 and min(page["plots"]) > 150, name
        assert page["gain"] == 0 or name.endswith(str(PHONE)), name


def test_the_first_screen_holds_the_verdict_and_the_requirements(seen):
    for name in set(PAGES) - {"hostile"}:
        assert seen[f"{name} {LAPTOP}"]["summary"] <= HEIGHT, name
    for name in CHAINS:
        assert seen[f"{name} {LAPTOP}"]["verdict"] == name.split()[0].upper()


def test_a_hostile_title_is_shown_as_it_was_typed(seen):
    assert seen[f"hostile {LAPTOP}"]["heading"] == printable(samples.HOSTILE)
    assert seen[f"hostile {LAPTOP}"]["verdict"] == "INCONCLUSIVE"


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="no pdftotext on PATH")
@pytest.mark.parametrize("name", ["certified 50", "refuted at length"])
def test_the_printed_page(name, sources, tmp_path):
    browse(tmp_path, sources[name], "--no-pdf-header-footer", f"--print-to-pdf={tmp_path / 'page.pdf'}")
    printed = subprocess.run(["pdftotext", tmp_path / "page.pdf", "-"], capture_output=True, check=True).stdout.decode()
    sheets, verdict = printed.split("\f")[:-1], name.split()[0]
    assert all(words in sheets[0] for words in [verdict.upper(), "u = Kx", "Assumed, not proved", "Requirements"])
    assert len(sheets) <= 6 and "certkit verify" in printed and "Signatures" in sheets[-1]
    assert "kernel.py" in sources[name] and "kernel.py" not in printed and "Slack" not in printed
    heading = RUNNING_TITLE if verdict == "refuted" else "Chain of 50 tanks"
    assert all(heading in sheet and f"Page {i} of {len(sheets)}" in sheet for i, sheet in enumerate(sheets, 1))
    entries = re.findall(
        r"<td>(-?[0-9.e-]+)</td>", "".join(re.findall(r'"ck-gain">(.*?)</table>', sources[name], re.S))
    )
    assert entries and not Counter(entries) - Counter(printed.split())
