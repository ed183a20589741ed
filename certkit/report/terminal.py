"""The account as terminal text: one sentence a line, and users' text never at the start of one."""

from certkit.report.account import SIGN, STABLE, UNCHECKED, Account

_WIDTH = 100
_MOST_INPUTS = 12
_MOST_STATES = 24


def terminal_text(account: Account) -> str:
    proved = [
        line
        for claim in account.claims
        for line in [f"{claim.label}: {claim.figure}", *(f"  {sentence}" for sentence in claim.meaning)]
    ]
    requirements = [f"{row.outcome:<9}  {row.demand}: {row.evidence}" for row in account.requirements]
    problem = f'"{account.title}" ({account.size})' if account.title else account.size
    sections = {
        f"Verdict: {account.verdict}": [*account.conclusion, *[STABLE] * bool(account.claims)],
        "Problem": [problem, *account.scope],
        "Gain K, for u = Kx" if account.has_gain else "Gain": _gain(account),
        "Proved" + (f", with {account.confidence} confidence" if account.confidence else ""): proved,
        "Requirements": requirements if len(requirements) > 1 else [],
        "Data": account.data,
        "Assumed, not proved": [f"- {sentence}" for sentence in account.assumptions],
        UNCHECKED: [f"- {sentence}" for sentence in account.asides],
    }
    return "\n\n".join("\n  ".join([heading, *lines]) for heading, lines in sections.items() if lines)


def _gain(account: Account) -> list[str]:
    if not account.has_gain:
        return [account.gain_origin]
    rows = account.gain(_MOST_INPUTS, _MOST_STATES)
    names = ["", *account.inputs[: len(rows)]]
    margin = max(map(len, names))
    start = [name.ljust(margin) for name in names]
    lines: list[str] = []
    band = start
    for column in zip(account.states, *rows):
        width = max(map(len, column)) + 2
        if band is not start and len(band[0]) + width > _WIDTH:
            lines, band = lines + band, start
        band = [line + cell.rjust(width) for line, cell in zip(band, column)]
    lines += band
    if len(rows) < len(account.inputs) or len(rows[0]) < len(account.states):
        lines.append("This is only a corner of K; the certificate holds all of it.")
    elif any("..." in cell for row in rows for cell in row):
        lines.append("Dots stand for further digits, which the certificate holds.")
    return [*lines, SIGN]
