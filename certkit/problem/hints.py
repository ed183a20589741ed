"""What to tell the writer of an unknown key.

A hint is followed without thought, so it must not turn the user's number into another quantity or another unit.
"""

import re
from collections.abc import Sequence

from certkit.formats.messages import closest

IN_SECONDS = (
    "A time in seconds is dead_time under [model], for a continuous plant. Do not round it to samples: a loop can be "
    "unstable between two delays at which it is stable"
)
_DEAD_TIME = (
    "a delay in seconds is dead_time under [model], or dead_time(x, seconds) in the equations of a continuous plant; "
    "one in whole samples is delay under [actuator] or [sensor]"
)
_LIMITS = "a limit is stated in equations, as limit(x, low, high); the proof assumes that none is reached"
_AT_OUTPUTS = 'name the signals at which the margins must hold, as in at = ["volts", "speed"]'
_DELAY_MARGIN = "did you mean 'dead_time_margin'? It is in seconds, and covers a constant delay, not one that varies"
_UNMODELLED = 'a bound on what the model leaves out is unmodelled under [model], as in "(s + 4) / (s + 20)"'
_LINK_NOISE = (
    "noise that is added to a signal is noise_rms, an rms and not a variance; a random factor on it is gain_variance"
)
_SIGNATURES = 'those who sign are listed as signatures = ["Prepared", "Approved"]'
_TEXT = 'a text stands beside its limit, as in gain_margin = { limit = 6, text = "The gain may double." }'
_PID = "a pid is kp + ki/s + kd s/(tf s + 1)"
_LINKS = "actuator|sensor"
# Patterns for the section and for the key in lower case without its separators, and the advice. The first fit counts.
_ADVICE = (
    ("require", r"(modulus|vector|stability)margin", "a modulus margin of m is sensitivity = 1/m, so 2 for 0.5"),
    ("require", r"ms|peaksensitivity", "the peak of S is sensitivity, as a factor and not in dB"),
    ("require", r"(deadtime|time|timedelay|jitter|latency)(margin)?", _DELAY_MARGIN),
    ("require", r"where|signals?|.*(output|sensor).*", _AT_OUTPUTS),
    ("require", r"noisemargin", "the noise margin is reported, and cannot be required"),
    ("require", r"(max)?delay", "write dead_time_margin for seconds, or delay_margin for further whole samples"),
    ("require", r"gain|rolloff|bandwidth|crossover", "write loop_gain = [{ band = [30, 200], max = -12 }], in Hz"),
    ("band", r"(freq|frequency|frequencies|range|hz)", "did you mean 'band'? It has two ends, in Hz"),
    ("|model", r"unmodell?ed(dynamics)?|uncertainty|weight|delta", _UNMODELLED),
    ("controller", r"(pre)?warp(ing)?(frequency)?", "did you mean 'prewarp'? It is in rad/s"),
    ("require", r"(max)?loss", "did you mean 'loss_margin'? The share that the link does lose is under its section"),
    ("require", r"decayrate", "did you mean 'decay'? It is per second, and rate is a factor for each step"),
    (
        rf"|model|controller|data|{_LINKS}",
        r"(input|output|io|time|transport)?(delays?|deadtime|lag|latency)(s|ms|us|sec|seconds|time|samples)?",
        _DEAD_TIME,
    ),
    (_LINKS, r"rate", f"the sample time is dt, under [model]; {_LIMITS}"),
    (rf"model|controller|{_LINKS}", r"saturation|(rate)?limits?|u?(max|min)", _LIMITS),
    (_LINKS, r"(noise)?(variance|var|covariance|cov|std|sigma)|noise|rms", _LINK_NOISE),
    (rf"model|{_LINKS}", r"gain|k", "a gain of the plant goes into model.num or model.B; K is the controller's"),
    ("model", r"tolerance", "an uncertain entry of the plant is a name, with its range under [parameters]"),
    ("controller", r"time", "a controller is in the loop's own time, unless method says that it is written in s"),
    ("controller", r"gain", "did you mean 'K'?"),
    ("controller|pid", r"ti", f"{_PID}, so give ki = kp/Ti"),
    ("controller|pid", r"td", f"{_PID}, so give kd = kp*Td"),
    ("controller|pid", r"n", f"{_PID}, so give tf = 1/N for Simulink's N, or tf = Td/N for that of the standard form"),
    ("controller", r"k[pid]", "it belongs in a pid, as in pid = { kp = 2, ki = 0.5 } under [controller]"),
    ("model|controller", r"numerator", "did you mean 'num'?"),
    ("model|controller", r"denominator", "did you mean 'den'?"),
    ("model|data", r"n[abk]", "it belongs in arx = { na = 2, nb = 1, nk = [1, 5] } under [model]"),
    ("mode", r"[cd]", "a mode has A, B and the additive term c; noise on the outputs belongs under [sensor]"),
    ("noise", r"std", "give its square as variance"),
    ("noise", r"sigma", "give variance or covariance"),
    ("noise", r"cov", "did you mean 'covariance'?"),
    ("noise", r"var", "did you mean 'variance'?"),
    ("review", r"rev|version|issue", "did you mean 'revision'?"),
    ("review", r"sign|signers?|signatories|(review|approv|check)(ers?|edby)", _SIGNATURES),
    ("review", r"title|header", "did you mean 'running_title'? The title itself is at the top, before any section"),
    ("review|require", r"texts?", _TEXT),
    ("limit|band", r"description|wording|comment", "did you mean 'text'?"),
    (".*", r"ts|sampletime", "the sample time is dt, under [model], in seconds"),
    ("", r"plant", "did you mean 'model'?"),
    ("", r"requirements", "did you mean 'require'?"),
    ("", r"params", "did you mean 'parameters'?"),
)
# The units of keys for which other units are in use.
_UNITS = {
    "delay": "It counts whole samples, not seconds",
    "delay_margin": "It counts whole samples, not seconds",
    "dead_time": "It is in seconds",
    "dead_time_margin": "It is in seconds",
    "prewarp": "It is in rad/s",
    "gain_margin": "It is in dB",
    "phase_margin": "It is in degrees",
    "sensitivity": "It is a factor, not dB",
    "loss": "It is a share, so 0.1 for 10%",
    "loss_margin": "It is a share, so 0.1 for 10%",
    "decay": "It is per second",
    "rate": "It is the factor on the mean square at each step",
}


def hint(key: str, section: str, own: Sequence[str], homes: Sequence[str]) -> str:
    """`section` is empty at the top level, `own` holds its keys, and `homes` says where else this key is known."""
    if section == "mode" and key == "C":
        key = "D"  # It is the output matrix, and no misspelling of the additive term c.
    match = _misspelt(key, own)
    is_same_word = match is not None and match.lower() == key.lower()
    word = re.sub(r"[\s_-]", "", key[:200].lower())
    for sections, keys, advice in () if is_same_word else _ADVICE:
        if re.fullmatch(sections, section) and re.fullmatch(keys, word):
            return advice
    if match and (is_same_word or not homes):
        return f"did you mean {match!r}? {_UNITS.get(match, '')}".rstrip()
    if homes:
        return f"it belongs {' or '.join(homes)}" + (f". {_UNITS[key]}" if key in _UNITS else "")
    return f"the keys here are {', '.join(own)}"


def _misspelt(key: str, own: Sequence[str]) -> str | None:
    """The key that was meant. A shared last word is no likeness: a noise_margin is no loss_margin."""
    start, _, last = key.lower().rpartition("_")
    alike = {name.rpartition("_")[0]: name for name in own if name.endswith(f"_{last}")}
    if start and alike:
        return alike.get(closest(start, alike) or "")
    return closest(key, own)
