"""Whether anything random multiplies a signal of the loop. It changes what "stable" and the disk margin mean."""

from certkit.checker.loop.statement import Statement


def has_multiplicative_noise(statement: Statement) -> bool:
    """Whether the plant has a mode that multiplies its state or its input."""
    return any(word != "0" for mode in statement.source["modes"] for row in mode for word in row)


def is_random(statement: Statement) -> bool:
    """Whether the plant or a link does, so that stable has to mean mean-square stable."""
    return has_multiplicative_noise(statement) or any(side.is_random for side in statement.channels)


def stable(st: Statement) -> str:
    """The word for the loop's kind of stability."""
    return "mean-square stable" if is_random(st) else "stable"
