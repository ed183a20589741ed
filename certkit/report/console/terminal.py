"""The explanation as terminal text: one sentence a line, and only its own headings at the left margin."""

from certkit.report.content.explanation import UNCHECKED, Explanation
from certkit.report.content.gain import GAP, folded
from certkit.report.content.margin_table import MarginTable
from certkit.report.content.scenarios import MOST_IN_FIRST_LINES, ScenarioPart, replay_command
from certkit.report.text import capital, counted

# Of a table or of equations, without `explain`.
_MOST_LINES = 16


def terminal_text(explanation: Explanation, explain: bool = False) -> str:
    """One screen. `explain` adds the definitions, the minor and the computed figures, and the whole controller."""
    e = explanation
    problem = f"{e.size}; {e.time_base}"
    sections = {
        f"Verdict: {e.verdict}": [
            *e.conclusion,
            *filter(None, [e.definition, e.reading_aid] * (explain and bool(e.claims))),
        ],
        "Requirements": _requirements(e),
        **{f"Scenario {section.name}": _scenario(section, e, explain) for section in e.scenario_sections},
        "Margins at each signal": [*_margins(e.margin_table, explain), e.where_broken] if e.margin_table else [],
        e.proved_heading: [*_claims(e, explain), *([] if e.margin_table else filter(None, [e.where_broken]))],
        "Computed, not proved": _crossovers(e) if explain else [],
        "Problem": [f'"{e.title}" ({problem})' if e.title else problem, *e.scope],
        "Review": [*e.review.lines, *filter(None, [e.on_review])],
        "Plant": _listing(e.plant_listing, explain),
        "Outside signals": _aligned([list(pair) for pair in e.outside]),
        e.controller.heading: _controller(e, explain),
        "Data": e.data,
        "Assumed, not proved": [f"- {sentence}" for sentence in e.assumptions],
        UNCHECKED: [f"- {sentence}" for sentence in e.asides],
    }
    gap = "\n\n" if explain else "\n"
    return gap.join("\n  ".join([heading, *lines]) for heading, lines in sections.items() if lines)


def _requirements(explanation: Explanation) -> list[str]:
    """Stability has its sentence in the verdict. The bar keeps a requirement's text apart from certkit's words."""
    rows = explanation.requirements[1:]
    table = _aligned([[row.outcome, row.identifier, capital(row.demand), row.place, f"({row.value})"] for row in rows])
    lines = []
    for row, line in zip(rows, table):
        lines.append(line)
        if text := explanation.review.text(row.name):
            lines.append(f"  | {text}")
    return lines


def _scenario(section: ScenarioPart, explanation: Explanation, explain: bool) -> list[str]:
    if not explain:
        figures = _aligned([[row.label, row.figure] for row in section.figures])
        is_unsaid = bool(section.limits) and len(explanation.scenario_sections) > MOST_IN_FIRST_LINES
        return [" ".join(section.stated), *figures, *[section.limits] * is_unsaid]
    lines = [*section.stated, explanation.on_scenarios]
    for row in section.figures:
        lines += [f"{row.label}: {row.figure}", *(f"  {words}" for words in (row.meaning, row.run) if words)]
    replay = f"To replay a run: {replay_command(None, section.replay)}" * bool(section.replay)
    return [*lines, *filter(None, [section.limits, replay])]


def _claims(explanation: Explanation, explain: bool) -> list[str]:
    if not explain:
        return _aligned([[claim.label, claim.figure + claim.aside] for claim in explanation.headlines])
    return [
        line
        for claim in explanation.claims
        for line in [
            f"{claim.label}: {claim.figure}{claim.aside}",
            *(f"  {words}" for words in claim.meaning + claim.details),
        ]
    ]


def _crossovers(explanation: Explanation) -> list[str]:
    from certkit.report.plots.crossovers import crossovers

    found = crossovers(explanation)
    return [*_aligned([list(line) for line in found.lines]), found.words] if found else []


def _margins(table: MarginTable, explain: bool) -> list[str]:
    """On one screen, a row that is marked is never left out."""
    rows = [row for i, row in enumerate(table.rows) if explain or i < _MOST_LINES or row.mark]
    cells = [[row.name, row.required, *(f"{x.figure} {x.mark}".rstrip() for x in row.cells.values())] for row in rows]
    rest = len(table.rows) - len(rows)
    more = [f"--explain shows {counted(rest, 'more row')}."] * bool(rest)
    return _aligned([["Signal", "Required", *table.headings], *cells]) + more


def _listing(lines: list[str], explain: bool) -> list[str]:
    """The bar keeps the user's lines apart from certkit's."""
    shown = lines if explain else lines[:_MOST_LINES]
    rest = len(lines) - len(shown)
    return [f"| {line}".rstrip() for line in shown] + [f"--explain shows {counted(rest, 'more line')}."] * bool(rest)


def _controller(explanation: Explanation, explain: bool) -> list[str]:
    controller = explanation.controller
    if not controller.exists:
        return [controller.origin]
    lines = [str(controller.transfer)] if controller.transfer else _listing(controller.listing, explain)
    lines += controller.sentences
    if not explain and controller.matrices:
        lines[0] += " --explain shows the matrices."
    for name, rows in controller.matrices if explain else []:
        lines += _columns([[name * (i == 0), *row] for i, row in enumerate(rows)])
    gain = folded(explanation, 100, *((50, 600) if explain else (6, 8)))
    for band in gain.bands:
        lines += _columns([["", *band.states], *([name, *entries] for name, entries in band.rows)])
    return [*lines, *filter(None, [gain.caveat * (explain or not gain.whole), controller.sign_note])]


def _columns(table: list[list[str]]) -> list[str]:
    """Names on the left, and numbers to the right of their columns."""
    margin, *widths = (max(map(len, column)) for column in zip(*table))
    return [
        name.ljust(margin) + "".join(cell.rjust(width + GAP) for cell, width in zip(cells, widths))
        for name, *cells in table
    ]


def _aligned(table: list[list[str]]) -> list[str]:
    """Words in columns. One that is empty takes no room."""
    widths = [max(map(len, column)) for column in zip(*table)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths) if width).rstrip() for row in table]


def rejection_text(reason: str) -> str:
    """The checker's reason for a rejection, and what it means for the reader."""
    if reason.startswith("it is about other files: data."):
        cure = [
            "These are not the certified logs. Saving a log with fewer digits, as Excel does, changes it.",
            "Use the original logs, or certify these.",
        ]
    elif reason.startswith("it is about other files"):
        cure = ["Use the problem that it was written for, or certify this one."]
    else:
        cure = ["It may have been edited, or written by a later release. Run certify on the problem for a new one."]
    lines = ["Verdict: rejected", "The certificate is not accepted, and shows nothing.", f"Cause: {reason}", *cure]
    return "\n  ".join(lines)
