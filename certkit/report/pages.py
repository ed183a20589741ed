"""The account as an HTML file, as Markdown and as a notebook's output. Templates escape every value."""

import os
import re
import shlex
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from certkit.report.account import SIGN, STABLE, UNCHECKED, Account
from certkit.report.conditions import inequalities, ranks
from certkit.report.model import matrices
from certkit.report.text import plain
from certkit.version import __version__

FileName = str | os.PathLike[str] | None
_BAND = 6
_MOST_INPUTS = 50
_MOST_STATES = 120
_MARKDOWN = {c: "\\" + c for c in "\\`*_[]~$#"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;", "|": "&#124;"}
# An invisible joiner keeps a name from notifying whoever has that handle.
_MARKDOWN["@"] = "@&#8288;"


class Band(NamedTuple):
    """Some columns of K: the names of their states, and for each input its name and entries."""

    states: list[str]
    rows: list[tuple[str, list[str]]]


def html_report(account: Account, certificate: FileName = None, problem: FileName = None) -> str:
    """One page that needs no other file and no network."""
    from certkit.report.plots import plots

    drawn, undrawn = plots(account)
    return _render(
        "report.html",
        account,
        command=check_again(account, certificate, problem),
        plots=drawn,
        undrawn=undrawn,
        groups=inequalities(account.verified),
        ranks=list(ranks(account.verified)),
        matrices=matrices(account.verified.statement),
        bands=_bands(account, _MOST_INPUTS, _MOST_STATES),
    )


def markdown_report(account: Account, certificate: FileName = None, problem: FileName = None) -> str:
    """The short form, for a pull request."""
    return _render("report.md", account, command=check_again(account, certificate, problem))


def notebook_fragment(account: Account | None, reason: str) -> str:
    """The first screen alone, with styles that reach nothing else. Without an account, a rejection."""
    if account is None:
        return _environment(html=True).get_template("notebook.html").render(account=None, reason=reason)
    return _render("notebook.html", account)


def check_again(account: Account, certificate: FileName, problem: FileName) -> str:
    """The command that checks the result again. It replays the logs if there are any."""
    command = f"certkit verify {_argument(certificate, 'CERTIFICATE')}"
    return command + f" --problem {_argument(problem, 'PROBLEM')}" * bool(problem or account.verified.summary)


def markdown_text(value: Any) -> str:
    """The value as text that Markdown takes for no markup, link, list or table cell."""
    escaped = "".join(_MARKDOWN.get(c, c) for c in str(value))
    return re.sub(r"(?i):(?=//)|(?<=www)\.|^[-+](?![\d.])", r"\\\g<0>", re.sub(r"^(\d+)([.)] )", r"\1\\\2", escaped))


def _argument(name: FileName, placeholder: str) -> str:
    word = plain(os.fspath(name)) if name else placeholder
    return shlex.quote("./" + word if word.startswith("-") else word)


def _bands(account: Account, most_inputs: int, most_states: int, width: int = _BAND) -> list[Band]:
    rows = account.gain(most_inputs, most_states) if account.has_gain else [[]]
    return [
        Band(
            account.states[: len(rows[0])][j : j + width],
            [(u, row[j : j + width]) for u, row in zip(account.inputs, rows)],
        )
        for j in range(0, len(rows[0]), width)
    ]


def _render(template: str, account: Account, **more: Any) -> str:
    st = account.verified.statement
    small = st.m * -(-st.n // 4) <= 4 and st.n <= 8
    corner = _bands(account, 4, 8, 4) if small else _bands(account, 3, 4)
    page = _environment(html=template.endswith(".html")).get_template(template)
    return page.render(account=account, verified=account.verified, corner=corner, whole=small, **more)


@cache
def _environment(html: bool) -> Environment:
    environment = Environment(
        loader=PackageLoader("certkit.report"),
        autoescape=html,
        finalize=None if html else lambda value: value if hasattr(value, "__html__") else markdown_text(value),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(sign=SIGN, stable=STABLE.replace("^2", "²"), unchecked=UNCHECKED, version=__version__)
    return environment
