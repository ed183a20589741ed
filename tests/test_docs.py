"""Every command and snippet in the manual runs, prints what is shown, and every link leads somewhere.

The blocks of a page run in order, in a folder of their own:

- `sh`: each line must exit with 0, or with the code in its comment `# exit N`.
- `text output`: the last `sh` block printed these lines, in this order. `…` stands for anything.
- `python`: it runs, and so does each `test_` function in it.
- `toml` that starts with `# NAME.toml`: it is a whole file, and is saved under that name.
- `toml` or `c` whose first line is a comment `NAME, in part`: its lines stand in that file of the project.
- `diff`: `git apply` takes it.
- Any other `toml` must be certified, and any `json` verified.
"""

import doctest
import importlib
import inspect
import math
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import certkit

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```([\w ]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
GUIDES = [page for page in PAGES if page.parent.name == "guides"]
RUN = ("sh", "python", "toml", "json")
WHOLE_FILE = re.compile(r"# (\S+\.toml)\n")
EXCERPT = re.compile(r"(?:#|//) (\S+), in part\n")
# These start many commands or long searches. The README stays in every run, since it is what a new user tries first.
SLOW_NAMES = ("commands", "design", "learning", "loops", "python", "symbolic", "tune")
SLOW = [*GUIDES, *(ROOT / "docs" / f"{name}.md" for name in SLOW_NAMES)]
NUMBER = r"\d+(?:\.\d+)?"
PACKAGES = ["certkit", "certkit.algebra", "certkit.identification", "certkit.symbolic", "certkit.testing"]
PUBLIC = [(module, name) for module in map(importlib.import_module, PACKAGES) for name in module.__all__]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def run_shell(block):
    environment = os.environ | {"PATH": str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]}
    printed = ""
    for line in block.splitlines():
        done = subprocess.run(line, shell=True, env=environment, capture_output=True, text=True)
        expected = re.search(r"# exit (\d+)$", line)
        assert done.returncode == (int(expected[1]) if expected else 0), f"{line}\n{done.stdout}{done.stderr}"
        printed += done.stdout
    return printed


def is_shown_by(shown, line):
    """The words must be the same. A bound may move by a few percent with the machine's floating point."""
    pieces = re.split(f"({NUMBER}|…)", " ".join(shown.split()))
    pattern = "".join(re.escape(p) if i % 2 == 0 else ".*" if p == "…" else f"({NUMBER})" for i, p in enumerate(pieces))
    found = re.fullmatch(pattern, " ".join(line.split()))
    pairs = zip(found.groups(), re.findall(NUMBER, shown)) if found else ()
    return bool(found) and all(math.isclose(float(a), float(b), rel_tol=0.03) for a, b in pairs)


def first_not_printed(block, printed):
    lines = iter(printed.splitlines())
    wanted = [shown for shown in block.splitlines() if shown.strip("… ")]
    return next((shown for shown in wanted if not any(is_shown_by(shown, line) for line in lines)), None)


def code_of(text):
    """The lines without their comments, which an excerpt may add for its reader."""
    return [code for line in text.splitlines() if (code := re.split("#|//", line)[0].rstrip())]


def edit_files(kind, block):
    """Does what a block says about files, and tells whether it was such a block."""
    if kind == "diff":
        done = subprocess.run(["git", "apply"], input=block, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, f"{block}{done.stderr}"
    elif name := EXCERPT.match(block):
        lines = iter(code_of((ROOT / name[1]).read_text()))
        assert all(line in lines for line in code_of(block)), block
    elif kind == "toml" and (name := WHOLE_FILE.match(block)):
        Path(name[1]).parent.mkdir(exist_ok=True)
        Path(name[1]).write_text(block)
    else:
        return False
    return True


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name_of(page), marks=[pytest.mark.study] if page in SLOW else [])
        for page in PAGES
        if any(kind in RUN for kind, _ in BLOCK.findall(page.read_text()))
    ],
)
def test_the_blocks_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    if "\ncc " in page.read_text() and not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    for folder in ("examples", "proofs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for kind, block in BLOCK.findall(page.read_text()):
        if edit_files(kind, block):
            continue
        if kind == "sh":
            printed = run_shell(block)
        elif kind == "text output":
            assert first_not_printed(block, printed) is None, printed
        elif kind == "python":
            exec(compile(block, page.name, "exec"), names)
            for name in [name for name in names if name.startswith("test_")]:
                names.pop(name)()
        elif kind in RUN:
            Path(f"block.{kind}").write_text(block)
            assert (certkit.certify if kind == "toml" else certkit.verify)(f"block.{kind}").verdict == "certified"


@pytest.mark.parametrize("guide", GUIDES, ids=name_of)
def test_a_guide_gives_whole_files_or_diffs_that_apply(guide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = guide.read_text()
    assert not re.search(r"^ {4}", BLOCK.sub("", text), re.MULTILINE), "an indented block would not be tested"
    for kind, block in BLOCK.findall(text):
        assert kind in ("sh", "text output", "python", "toml", "diff", "c", "csv", "yaml"), block
        assert kind != "toml" or (WHOLE_FILE.match(block) and "\n[model]\n" in block), block
        assert edit_files(kind, block) or kind != "c", block
        for file in tmp_path.rglob("*.toml"):
            assert "model" in tomllib.loads(file.read_text())


def test_a_stale_diff_or_excerpt_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edit_files("toml", "# loop.toml\ngain = 1\n")
    diff = "--- a/loop.toml\n+++ b/loop.toml\n@@ -1,2 +1,2 @@\n # loop.toml\n-gain = 1\n+gain = 2\n"
    edit_files("diff", diff)
    assert Path("loop.toml").read_text() == "# loop.toml\ngain = 2\n"
    for kind, stale in (("diff", diff), ("toml", "# examples/motor.toml, in part\ndt = 7\n")):
        with pytest.raises(AssertionError):
            edit_files(kind, stale)


def test_output_that_was_not_printed_is_noticed():
    printed = "Verdict: certified\n  Phase margin   at least 54.73 degrees, and more\n"
    assert first_not_printed("Verdict: certified\n…\nPhase margin at least 54.7 degrees, …", printed) is None
    for wrong in ("Verdict: refuted", "Phase margin at least 60 degrees, …", "Phase margin …\nVerdict: certified"):
        assert first_not_printed(wrong, printed) == wrong.splitlines()[-1]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text())):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_readme_lists_every_page():
    """The format's first page lists its others."""
    listed = PAGES[0].read_text().partition("## Documentation")[2]
    listed += (ROOT / "docs/certificate.md").read_text().replace("(format/", "(docs/format/")
    assert [name_of(page) for page in PAGES[1:] if f"({name_of(page)})" not in listed] == []


def test_the_python_page_names_the_whole_api():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for _, name in PUBLIC if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    "function",
    [
        *(value for module, name in PUBLIC if inspect.isfunction(value := getattr(module, name))),
        certkit.Problem,
        certkit.Problem.from_system,
        certkit.Result,
        certkit.algebra.CPOperator,
    ],
    ids=lambda function: function.__name__,
)
def test_a_public_function_has_an_example_that_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    assert "Examples\n--------" in text and (function is certkit.Result or "Parameters\n----------" in text)
    names = {name: getattr(module, name) for module, name in PUBLIC}
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0))
    assert outcome.attempted and not outcome.failed
