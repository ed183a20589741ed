"""Every command and snippet in the manual runs, and every link in it leads somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import certkit

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUN = ("sh", "python", "toml", "json")


def run_shell(block):
    environment = os.environ | {"PATH": str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]}
    for line in block.splitlines():
        done = subprocess.run(line, shell=True, env=environment, capture_output=True, text=True)
        expected = re.search(r"# exit (\d+)$", line)
        assert done.returncode == (int(expected[1]) if expected else 0), f"{line}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in RUN for kind, _ in BLOCK.findall(page.read_text()))],
    ids=lambda p: p.name,
)
def test_the_blocks_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    for folder in ("examples", "proofs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, block in BLOCK.findall(page.read_text()):
        if kind == "sh":
            run_shell(block)
        elif kind == "python":
            exec(compile(block, page.name, "exec"), names)
            for name in [name for name in names if name.startswith("test_")]:
                names.pop(name)()
        elif kind in RUN:
            Path(f"block.{kind}").write_text(block)
            assert (certkit.certify if kind == "toml" else certkit.verify)(f"block.{kind}").verdict == "certified"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text())):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_python_page_names_the_whole_api():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in certkit.__all__ if name not in page and getattr(certkit, name)] == ["__version__"]
