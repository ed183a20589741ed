"""The two ways to fail."""


class InputError(ValueError):
    """The input is unusable: unreadable, ambiguous or past a stated limit. Exit code 2."""


class Rejected(Exception):
    """The certificate does not prove what it says, or is about other files. Exit code 4."""


def require(condition: bool, failure: str) -> None:
    """Go on only if the condition holds. Every test in the checker passes through here."""
    if not condition:
        raise Rejected(failure)


def limit(value: int, most: int, what: str) -> None:
    """Refuse work past a stated limit; that says nothing about the claim."""
    if value > most:
        raise InputError(f"{what} is {value:,}, past the limit of {most:,}")
