"""Which margins and rms values to prove. It imports no search, as loading one takes longer than a small proof."""

from certkit.checker.kernel import Proof
from certkit.checker.loop.family import Loop
from certkit.checker.rules import QUANTITIES
from certkit.checker.rules.base import EACH
from certkit.checker.signals import deciding
from certkit.search.boxes import count_ranges

# Up to this order, figures that nobody asked for add little to the time of a proof.
MOST_STATES_BY_DEFAULT = 12


def order_of(loop: Loop) -> int:
    """The states of the plant, the controller and the links, without those of dead times."""
    st = loop.statement
    return st.n + loop.controller.order + sum(side.width * (side.delay + side.holds) for side in st.channels)


def wanted_figures(proof: Proof, asked: bool | None) -> tuple[list[str], list[str]]:
    """The margins, by the names of their bounds, and the signals whose rms is wanted.

    Those that are required are always among them. All are if they are `asked` for. By default, all are if a margin is
    required, or if the loop is small and has no ranges; then the margins only of a given controller.
    """
    st, loop = proof.statement, proof.loop
    margins = [name for name, q in QUANTITIES.items() if q.group == "margins" and not q.obstacle(st)]
    required = [name for name in margins if QUANTITIES[name].requirement in st.required]
    is_small = order_of(loop) <= MOST_STATES_BY_DEFAULT and count_ranges(loop.box) == 0
    everything = bool(required) or (is_small and st.controller == "given") if asked is None else asked
    signals = [name.removeprefix("rms.") for name in st.required if name.startswith("rms.")]
    if (everything or (asked is None and is_small)) and not QUANTITIES["rms"].obstacle(st):
        signals = [*(st.outputs or st.states)[:MOST_STATES_BY_DEFAULT], *st.inputs[:MOST_STATES_BY_DEFAULT], *signals]
    has_several = st.m > 1 or (st.reads_outputs and len(st.outputs) > 1)
    others = [*st.inputs, *st.outputs * st.reads_outputs] if everything and has_several else []
    rows = list(dict.fromkeys([*loop.required_signals, *others]))
    names = [name for key in st.required for name, q in deciding(loop, key).items() if q.group == "margins"]
    names += [name for key in st.required if key.startswith("loop_gain.") for name in deciding(loop, key)]
    for name in margins if everything else ():
        names += [name] * (QUANTITIES[name].at_signals != EACH)
        names += [f"{name}.{signal}" for signal in rows if QUANTITIES[name].at_signals]
    kinds = list(QUANTITIES)
    names = sorted(dict.fromkeys(names), key=lambda name: kinds.index(name.partition(".")[0]))
    return names, list(dict.fromkeys(signals))
