"""The plant as the user typed it, so that a reviewer sees which one the claims are about."""

from typing import NamedTuple

from certkit.report.content import typed
from certkit.report.content.explanation import Explanation
from certkit.report.content.randomness import has_multiplicative_noise

_MOST_SIGNALS = 12
_MOST_MODES = 8


class PlantSummary(NamedTuple):
    """The plant, for display.

    `matrices` leaves out those that are zero. `weights` are those of the cost, if anybody asked for one.
    """

    equations: list[str]
    transfer: typed.TypedTransfer | None
    matrices: list[typed.TypedMatrix]
    weights: list[typed.TypedMatrix]
    is_too_large: bool = False


def plant(explanation: Explanation) -> PlantSummary:
    st = explanation.verified.statement
    source = st.source
    if not st.noise.has_modes:
        return PlantSummary(explanation.wording.plant(), None, [], [])
    if "transfer" in source:
        return PlantSummary([], typed.transfer("P", "s" if st.is_continuous else "z", source["transfer"]), [], [])
    if max(st.n, st.m, len(st.outputs)) > _MOST_SIGNALS or st.k > _MOST_MODES:
        return PlantSummary(_equations(explanation), None, [], [], bool(st.k) or not st.equations)
    tables = {}
    for index, mode in enumerate([source["nominal"] or [], *source["modes"]]):
        tables[f"A{index or ''}"] = [r[: st.n] for r in mode]
        tables[f"B{index or ''}"] = [r[st.n :] for r in mode]
        if not index:
            output = source.get("output", [])
            tables["C"] = [row[: st.n] for row in output]
            tables["D"] = [row[st.n :] for row in output]
        elif source["additive"]:
            tables[f"c{index}"] = [[word] for word in source["additive"][index - 1]]
    noise = source["noise"]
    tables["Mean of w"] = [noise.get("mean", [])]
    tables["Intensity of w" if st.is_continuous else "Covariance of w"] = noise.get("covariance", [])
    tables["Measurement error of x, u"] = [noise.get("measurement_error", [])]
    is_asked = "cost" in st.required or any(claim.name == "cost" for claim in explanation.headlines)
    return PlantSummary(_equations(explanation), None, _shown(tables), _shown(source["cost"] if is_asked else {}))


def _equations(explanation: Explanation) -> list[str]:
    """What the matrices stand for. The user's own equations need that only for their noise modes."""
    st = explanation.verified.statement
    if st.equations and not st.k:
        return []
    parts = [("A", "x"), *[("B", "u")] * bool(st.m)]
    is_noisy = has_multiplicative_noise(explanation.verified.statement)
    terms = [f"({name} + Σ wᵢ{name}ᵢ) {signal}" if is_noisy else name + signal for name, signal in parts]
    motion = f"{'dx/dt' if st.is_continuous else 'x⁺'} = {' + '.join(terms)}{' + Σ wᵢcᵢ' * (st.additive is not None)}"
    if st.equations:
        return [f"With its noise it is {motion}, where A and B are those of its equations"]
    if "output" in st.source:
        return [motion, "y = Cx" + " + Du" * any(word != "0" for row in st.source["output"] for word in row[st.n :])]
    return [motion, *["y = x"] * st.reads_outputs]


def _shown(tables: dict[str, list[list[str]]]) -> list[typed.TypedMatrix]:
    shown = [typed.matrix(name, rows) for name, rows in tables.items()]
    return [matrix for matrix in shown if any(word != "0" for row in matrix.rows for word in row)]
