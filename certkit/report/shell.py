"""File names in printed commands, which are pasted into sh, cmd.exe and PowerShell alike."""

import os
import re
import shlex

from certkit.report.text import printable

_BARE = re.compile(r"[\w./:+-]+")
# Between double quotes one of the three shells still acts on these. PowerShell takes typographic quotes for plain ones.
_ACTIVE = re.compile(r'["$`\\!“”„]|%.*%')


def quoted(name: str | os.PathLike[str], windows: bool = os.name == "nt") -> str:
    """The name as one argument, in a form that all three shells read alike wherever there is one.

    Otherwise it is quoted for the shell of this platform, which on Windows is PowerShell.

    Examples
    --------
    >>> print(quoted("rig 2/plant.toml"), quoted("-a.toml"))
    "rig 2/plant.toml" ./-a.toml
    """
    path = os.fspath(name)
    word = printable(path.replace("\\", "/") if windows else path)
    word = "./" + word if word.startswith("-") else word
    if _BARE.fullmatch(word):
        return word
    if not _ACTIVE.search(word):
        return f'"{word}"'
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'" if windows else shlex.quote(word)
