"""A fault in equations as the user is shown it: the line, a caret under the place, and the cure."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from certkit.checker.core.expressions import NAME
from certkit.checker.equations.meaning import FUNCTIONS, RESERVED
from certkit.checker.equations.syntax import Fault, Oversized
from certkit.checker.errors import InputError
from certkit.formats.messages import closest, listed, shown

# The characters of a long line that are shown on each side of the place.
REACH = 50
# It stands for the place in the patterns below. No text that is read has it.
_HERE = "\0"
_BRANCH = "equations have no branches; clip with limit(x, low, high), and freeze an integral with when_limited(x, a, b)"
_OUTSIDE = "state what it adds as an outside signal under [signals]"
# Patterns for a line that cannot be parsed, and the cure. The first fit counts.
_SYNTAX = (
    (r"^\s*(if|else|elif|elseif|while|for|switch|end)\b|\0\s*(if\b|[?<>!{}])", _BRANCH),
    (r"\0(//|/\*)|/\0[/*]|^\s*\0%|\0%\s*[A-Za-z]{2,}\s+[A-Za-z]", "a comment starts with #"),
    (r"\0;", "leave out the semicolon, and give each equation a line of its own"),
    (r"^\s*\w+\s*\0([-+*/]=|\+\+|--)", "a line defines its name once, so write x = last(x) + … for x += …"),
    (
        r"^\s*(static|const|volatile|float|double|int|long|auto|real|let|var|u?int\d+_t|float\d+_t)\s+\0\w",
        "leave out the type; a line starts with the name that it defines",
    ),
    (r"[\d.]\0[fFuUlL]\b", "leave out the number's suffix, as in 1.0 for 1.0f"),
    (r"\w\s*\0\[|^\s*\w+\0\(\s*[kn]\b", "write x for x[k], last(x) for x[k-1] and last(x, 2) for x[k-2]"),
    (r"'\0'|\w\0\"", "there is no second derivative; name the first, as in x' = v and v' = …"),
    (r"^\s*d\w+\s*\0/\s*dt\b|^\s*(der|dot|diff)\0\(", "write a derivative as x' = …"),
    (r"=.*\w\0'", "a derivative stands only on the left; give its right side a name, and read that"),
    (r"\w\0(\.[A-Za-z_*/^]|->)|\w-\0>", "a name has only ASCII letters, digits and _, and the operators are + - * / ^"),
    (r"\d\0,\d", "write decimals with a point"),
    (r"\0[\[\]]", "use round brackets"),
    (r"(\^|\*\*)[\s(-]*\0", "a power is a whole number, written in digits"),
    (r"\0(:=|=)|=\0", "a line is a name, one =, and a sum"),
    (r"^\s*\0[-+*/]|[-+*/]\s*\0\s*$|\0(\\|\.\.\.)", "to go on in the next line, put the right side in brackets"),
    (r"=.*[\w.)]\s*\0[\w.(]", "write each product with *, as in 2*s, and leave out any unit"),
    (r"\0\)", "this bracket closes nothing, or something is missing before it"),
    (r"^[^=]*\0", "a line starts with one name and =, so solve it for that name"),
)
# Functions that people reach for, and what states the same.
_FUNCTIONS = (
    (r"sat|saturate|saturation|clamp|clip|constrain|f?m(in|ax)f?", "clip with limit(x, low, high)"),
    (r"dead_?(zone|band)|backlash|friction|sign|sgn|round|floor|ceil|quanti[sz]e", _OUTSIDE),
    (r"prev|previous|old|delay", "write last(x) for the sample before, and last(x, n) for n samples"),
    (r"integral|integrate|integ|int", "write tf(1/s, x) or, in a digital controller, total = last(total) + dt*x"),
    (r"der|derivative|diff", "write tf(s / (T*s + 1), x), with the time constant T of the real filter"),
    (r"(sin|cos|tan|exp|log|sqrt|tanh|atan2?|f?abs|pow)f?", "linearise it, or write a constant's value as a decimal"),
    (r"if", _BRANCH),
)
_PLAIN = {
    **dict.fromkeys("−–—‐‑", "write a plain hyphen for the minus sign"),
    **dict.fromkeys("×·⋅∗•", "write *"),
    **dict.fromkeys("÷⁄∕", "write /"),
    **dict.fromkeys("’‘′´`", "write a straight ' for a derivative"),
    **dict.fromkeys("²³¹⁴⁻", "write a power with ^, as in s^2"),
    "π": "write pi",
}


@contextmanager
def explaining(file_text: str = "") -> Iterator[None]:
    """Turn a fault in equations into an `InputError` that shows its place. They may come from a file of this text."""
    try:
        yield
    except Fault as fault:
        raise InputError(_explained(fault, file_text.replace("\r\n", "\n"))) from None


def _explained(fault: Fault, file_text: str) -> str:
    text, offset = fault.text, fault.offset
    if offset is None:
        return f"{fault.where}: {_with_cure(fault, '', '')}"
    start = text.rfind("\n", 0, offset) + 1
    number = text.count("\n", 0, offset) + 1
    before = text[start:offset]
    after = text[offset:].partition("\n")[0]
    place = f", line {number}" * (fault.where.endswith("equations") or "\n" in text)
    if place and file_text.count(text) == 1:
        above = file_text.count("\n", 0, file_text.index(text))
        place += f" (line {above + number} of the file)"
    left = "..." * (len(before) > REACH) + _visible(before[-REACH:]).lstrip()
    right = _visible(after[:REACH]) + "..." * (len(after) > REACH)
    excerpt = f"    {left}{right}".rstrip().ljust(4) + f"\n    {' ' * len(left)}^"
    return f"{fault.where}{place}: {_with_cure(fault, before, after)}\n{excerpt}"


def _visible(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c == "\t" else ascii(c)[1:-1] for c in text)


def _with_cure(fault: Fault, before: str, after: str) -> str:
    if isinstance(fault, Oversized):
        return f"{fault.fault}; {_smaller(fault.fault)}"
    if fault.name:
        return _about_name(fault)
    if fault.fault.startswith("expected "):
        return _about_syntax(fault, before, after)
    name = match[0] if (match := NAME.match(after)) else ""
    if fault.fault.startswith(f"{name}(…)"):
        for pattern, cure in _FUNCTIONS:
            if re.fullmatch(pattern, name.lower()):
                return f"there is no function {name}; {cure}"
        if re.match(r"\w+\(\s*[kn]\s*(-\s*\d+\s*)?\)", after):
            return "a signal has no index; write x for x(k), last(x) for x(k-1) and last(x, 2) for x(k-2)"
        if meant := closest(name, FUNCTIONS):
            return f"there is no function {name:.60}; did you mean {FUNCTIONS[meant]}?"
    return fault.fault


def _smaller(fault: str) -> str:
    if "depth" in fault:
        return "use fewer brackets, or give an inner part a line of its own"
    if re.search("number of (characters|lines|states)", fault):
        return "leave out what is not in the loop, or give the system as A, B, C and D"
    if re.search("of a number|bits", fault):
        return "use numbers with fewer digits and smaller exponents"
    return "use lower powers, or let one parameter stand for a product of several"


def _about_name(fault: Fault) -> str:
    meant = closest(fault.name, fault.known if fault.offset is None else [*fault.known, *RESERVED[2:4]])
    if fault.offset is None:
        return fault.fault + (f", or correct {shown(meant)} if that is meant" if meant else "")
    if meant:
        return f"{fault.name:.60} is not defined; did you mean {shown(meant)}?"
    if fault.name.lower() in ("ts", "t_s", "h", "sample_time"):
        return f"{fault.fault}. The sample time is dt"
    return fault.fault + (f". The names here are {listed(fault.known)}" if fault.known else "")


def _about_syntax(fault: Fault, before: str, after: str) -> str:
    if (character := after[:1]) in _PLAIN or not character.isascii():
        is_blank = unicodedata.category(character) in ("Zs", "Cf")
        cure = "delete it, or type a plain space" if is_blank else "outside comments, equations are in ASCII"
        called = unicodedata.name(character, "a character").lower()
        return f"U+{ord(character):04X} ({called}) cannot be read; {_PLAIN.get(character, cure)}"
    line = f"{before[-200:]}{_HERE}{after[:200].partition('#')[0]}"
    is_left_side = fault.fault.startswith(("expected the name", 'expected "="'))
    if not is_left_side and "=" not in before[-200:]:
        line = f"x = {line}"
    cure = next((cure for pattern, cure in _SYNTAX if re.search(pattern, line)), "")
    return f"{fault.fault}; {cure or 'a right side has numbers, names, + - * / ^ and round brackets'}"
