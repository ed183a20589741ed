"""Keeping users' text as text: nothing in it can move the cursor, start a line or reorder what follows."""

import unicodedata

# Controls, format characters such as bidi overrides, surrogates, unassigned and private code points, line separators.
_UNSAFE = {"Cc", "Cf", "Cs", "Cn", "Co", "Zl", "Zp"}
# Persian and Indic scripts, and emoji, are spelt with these two.
_JOINERS = "\u200c\u200d"


def printable(s: str) -> str:
    """The string as one line, with each character that is not ordinary text written as its escape, such as \\x1b."""
    if s.isprintable():
        return s
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _UNSAFE and c not in _JOINERS else c for c in s)


def clipped(s: str, most: int) -> str:
    """`printable`, cut to a length. Runs of spaces close up, since on a terminal they too could fake a new line."""
    shown = " ".join(printable(s[: 4 * most]).split())
    return shown if len(shown) <= most and len(s) <= 4 * most else shown[: most - 3] + "..."


def capital(words: str) -> str:
    """With a capital first letter. The rest may hold a unit or a user's name, and stays as it is."""
    return words[:1].upper() + words[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(words: list[str]) -> str:
    """The words as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
