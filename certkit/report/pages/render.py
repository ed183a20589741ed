"""The explanation as an HTML file, as Markdown and as a notebook's output. Templates escape every value."""

import os
import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from certkit.report.content.comparison import Quoted
from certkit.report.content.conditions import inequalities, ranks
from certkit.report.content.explanation import UNCHECKED, Explanation
from certkit.report.content.gain import folded
from certkit.report.content.reading import reading_list
from certkit.report.content.review import ON_TEXTS
from certkit.report.content.scenarios import replay_command
from certkit.report.pages.first_page import first_page
from certkit.report.shell import quoted
from certkit.report.text import capital, clipped
from certkit.version import __version__

FileName = str | os.PathLike[str] | None
_PHRASE = re.compile(r"(\b\w{1,12} = -?[\d.]{1,14}|\b[\d.]{1,14} (?:dB|degrees|Hz|s)\b|L/\(1 \+ L\))")
_MARKDOWN = {c: "\\" + c for c in "\\`*_[]~$#"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;", "|": "&#124;"}
# An invisible joiner keeps a name from notifying whoever has that handle.
_MARKDOWN["@"] = "@&#8288;"


def html_report(
    explanation: Explanation, certificate: FileName = None, problem: FileName = None, test: Quoted | None = None
) -> str:
    """One page that needs no other file and no network."""
    from certkit.report.plots.difference import difference_svg
    from certkit.report.plots.figures import plots

    drawn, undrawn = plots(explanation)
    return _render(
        "report.html",
        explanation,
        command=check_again(explanation, certificate, problem),
        replays=_replays(explanation, certificate),
        plots=drawn,
        test=test,
        test_plot=difference_svg(test.curves) if test and test.curves else "",
        undrawn=undrawn,
        groups=inequalities(explanation.verified),
        ranks=list(ranks(explanation.verified)),
        reading=reading_list(explanation.verified),
        full_gain=folded(explanation, width=120, most_inputs=50, most_lines=600),
    )


def markdown_report(
    explanation: Explanation, certificate: FileName = None, problem: FileName = None, test: Quoted | None = None
) -> str:
    """The short form, for a pull request."""
    return _render(
        "report.md",
        explanation,
        test=test,
        replays=_replays(explanation, certificate),
        command=check_again(explanation, certificate, problem),
    )


def notebook_fragment(explanation: Explanation | None, reason: str) -> str:
    """The first page alone, with styles that reach nothing else. Without an explanation, a rejection."""
    if explanation is None:
        return _environment(html=True).get_template("notebook.html").render(explanation=None, reason=reason)
    return _render("notebook.html", explanation)


def check_again(explanation: Explanation, certificate: FileName, problem: FileName) -> str:
    """The command that checks the result again. It replays the logs if there are any."""
    command = f"certkit verify {_argument(certificate, 'CERTIFICATE')}"
    return command + f" --problem {_argument(problem, 'PROBLEM')}" * bool(problem or explanation.verified.summary)


def markdown_text(value: Any) -> str:
    """The value as text that Markdown takes for no markup, link, list or table cell."""
    escaped = "".join(_MARKDOWN.get(c, c) for c in str(value))
    return re.sub(r"(?i):(?=//)|(?<=www)\.|^[-+](?![\d.])", r"\\\g<0>", re.sub(r"^(\d+)([.)] )", r"\1\\\2", escaped))


def css_string(words: str) -> Markup:
    """The words as a string of a style sheet. Nothing in them can end the string, its rule or the style element."""
    return Markup('"' + re.sub(r"[^A-Za-z0-9 ,.-]", lambda found: f"\\{ord(found[0]):x} ", words) + '"')


def _replays(explanation: Explanation, certificate: FileName) -> list[str]:
    return [replay_command(certificate, section.replay) for section in explanation.scenario_sections if section.replay]


def _unbroken(words: str) -> Markup:
    """The sentence as HTML in which no line ends inside "mass = 0.5", or between a number and its unit."""
    parts = _PHRASE.split(words)
    return Markup().join(
        Markup('<span class="ck-whole">{}</span>').format(x) if i % 2 else x for i, x in enumerate(parts)
    )


def _argument(name: FileName, placeholder: str) -> str:
    return quoted(name) if name else placeholder


def _render(template: str, explanation: Explanation, **more: Any) -> str:
    page = _environment(html=template.endswith(".html")).get_template(template)
    return page.render(explanation=explanation, verified=explanation.verified, page=first_page(explanation), **more)


@cache
def _environment(html: bool) -> Environment:
    environment = Environment(
        loader=PackageLoader("certkit.report.pages"),
        autoescape=html,
        finalize=None if html else lambda value: value if hasattr(value, "__html__") else markdown_text(value),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(unchecked=UNCHECKED, on_texts=ON_TEXTS, version=__version__)
    environment.filters.update(capital=capital, unbroken=_unbroken, css_string=css_string, clipped=clipped)
    return environment
