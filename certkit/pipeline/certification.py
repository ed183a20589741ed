"""`certify`, the main job."""

from contextlib import suppress
from importlib.metadata import version
from typing import Any

import flint
import numpy as np

from certkit.checker.core.rationals import matrix, rows_of
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof, Verified
from certkit.checker.loop.statement import Statement
from certkit.checker.replay import Replay
from certkit.identification.evidence import Evidence, gather
from certkit.pipeline.common import Source, opened
from certkit.problem import Problem
from certkit.result import Result
from certkit.search.causes import on_shortfalls, on_the_verdict
from certkit.search.claims import is_stable, verdict
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.drivers.base import Search
from certkit.search.drivers.learned import LearnedSearch
from certkit.search.drivers.stated import StatedSearch
from certkit.search.effort import Effort
from certkit.search.wanted import wanted_figures
from certkit.version import __version__
from certkit.workers import Progress

TO_TUNE = (
    "To seek other numbers for this same controller, write names in their places and give their ranges under [tune], "
    "as in kp = [0.01, 10]."
)


def certify(
    problem: Source,
    *,
    solver: str = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    margins: bool | None = None,
    effort: float = 1,
) -> Result:
    """Prove or refute that a loop is stable and meets its requirements. A controller that is left out is designed.

    Numbers of the controller that are named under `tune` are chosen first.

    Parameters
    ----------
    problem : Problem, path or dict
        The problem, its file or its keys.
    solver : {"auto", "newton", "sdp", "clarabel", "mosek", "scs"}
        What searches for a gain. The checker decides, whichever it is.
    jobs : int
        How many logs are read, and how many cells of a box are solved, at once.
    scheduler : str, optional
        The address of a Dask cluster that reads the logs.
    progress : callable, optional
        It is called with a stage's name, the work done, and the total or None.
    margins : bool, optional
        Whether to prove the margins and rms values that are not required. By default that is done if one margin is
        required, and for a small loop with a given controller and no parameters.
    effort : float
        A factor on the work that each search may do.

    Returns
    -------
    Result
        Certified, refuted or inconclusive. No file is written.

    Raises
    ------
    InputError
        If the problem or an option is unusable.

    Examples
    --------
    >>> loop = {"model": {"A": 2, "B": 1}, "controller": {"K": 1.5, "law": "u = -Kx"}}
    >>> result = certify(loop)
    >>> result.verdict, round(result.rate.upper, 3), round(result.margins["gain_up"].lower)
    ('certified', 0.25, 6)
    """
    chosen = SolverChoice(solver)
    budget = Effort(effort, jobs if isinstance(jobs, int) else 1, progress)
    with opened(problem, may_tune=True) as (problem, st):
        if problem.tuning:
            from certkit.pipeline.tuning import tuned

            def prove(written: Problem, level: float) -> Verified:
                return _verified(written, st, chosen, Effort(level, budget.jobs, progress), jobs, scheduler, margins)

            return Result(tuned(problem, st, scheduler, budget, prove))
        verified = _verified(problem, st, chosen, budget, jobs, scheduler, margins)
        if verified.verdict == "refuted" and problem.gain and "not_stabilisable" not in verified.theorems:
            verified.document["provenance"]["advice"].append(TO_TUNE)
        return Result(verified)


def _verified(
    problem: Problem,
    st: Statement,
    chosen: SolverChoice,
    budget: Effort,
    jobs: int,
    scheduler: str | None,
    margins: bool | None,
) -> Verified:
    effort, progress = budget.level, budget.progress
    if not st.noise.has_modes:
        from certkit.pipeline.measured import certified

        return certified(problem, st, jobs, scheduler, budget, margins, _provenance(problem, chosen))
    evidence = gather(st, problem.logs, jobs, scheduler, progress) if st.noise.from_logs else None
    if progress:
        progress("Searching for a proof", 0, None)

    is_assembled = not st.is_direct or isinstance(problem.gain, dict)

    def search(effort: Effort) -> Search:
        if is_assembled:
            from certkit.search.drivers.assembled import AssembledSearch

            return AssembledSearch(st, chosen, effort, evidence)
        return LearnedSearch(st, chosen, effort, evidence) if evidence else StatedSearch(st, chosen, effort)

    main = search(budget)
    gain = problem.gain
    if isinstance(gain, list) and not is_assembled:
        gain = matrix(gain, st.m, st.n, "gain")
    proof = main.run(gain)
    has_law = gain is not None and not (isinstance(gain, dict) and "equations" in gain)
    if has_law and st.m and (not is_stable(proof) or verdict(proof) == "refuted"):
        with suppress(Rejected, InputError):  # With the other sign, an algebraic loop may have no solution.
            main.advice[:0] = _sign_advice(proof, search(Effort(effort / 10)).examine(_negated(gain)))
    frequencies = {}
    if is_stable(proof) and any(wanted_figures(proof, margins)):
        from certkit.search.family.analysis import LoopAnalysis

        analysis = LoopAnalysis(proof, budget)
        analysis.margins_and_rms(margins)
        main.notes += analysis.notes
        frequencies = analysis.prover.frequencies
    if not main.advice and proof.gain is not None:
        main.advice += on_the_verdict(proof, budget)
    (main.advice if verdict(proof) == "inconclusive" else main.notes).extend(on_shortfalls(budget))
    if st.scenarios and proof.gain is not None:
        from certkit.search.scenarios.analysis import prove_scenarios

        advice, notes = prove_scenarios(proof, budget)
        main.advice += advice
        main.notes += notes
    replay = Replay(problem.statement, problem.gain, evidence.replayed if evidence else None)
    provenance = _provenance(problem, chosen, main, evidence) | ({"frequencies": frequencies} if frequencies else {})
    return Verified(proof, provenance, replay)


def _negated(gain: Any) -> Any:
    if isinstance(gain, dict):
        return gain | {"law": gain["law"].replace("-", "") if "-" in gain["law"] else gain["law"].replace("K", "-K")}
    return rows_of(-matrix(gain, len(gain), len(gain[0]), "gain")) if isinstance(gain, list) else -gain


def _sign_advice(proof: Proof, turned: Proof) -> list[str]:
    """`turned` is about the negative of a controller that was not certified."""
    if not is_stable(turned) or (is_stable(proof) and verdict(turned) != "certified"):
        return []
    outcome = "certified" if verdict(turned) == "certified" else "stable"
    what = "controller" if isinstance(turned.gain, dict) else "gain"
    return [f"The negative of this {what} would be {outcome}: check the sign convention in controller.law."]


def _provenance(
    problem: Problem, solver: SolverChoice, search: Search | None = None, evidence: Evidence | None = None
) -> dict[str, Any]:
    libraries = {"numpy": np.__version__, "python-flint": flint.__version__}
    sdp_solvers = solver.used.keys() - {"newton"}
    libraries |= {name: version(name) for name in (["cvxpy", *sorted(sdp_solvers)] if sdp_solvers else [])}
    extras = {"dt": problem.dt, "law": problem.law, "states_cost": problem.states_cost, "review": problem.review}
    return {
        "certkit": __version__,
        "libraries": libraries,
        "solver": str(solver),
        "files": problem.files | (evidence.digests if evidence else {}),
        "notes": [*problem.notes, *(evidence.notes if evidence else []), *(search.notes if search else [])],
        "advice": search.advice if search else [],
        "audit": [finding._asdict() for finding in evidence.audit] if evidence else [],
    } | {key: value for key, value in extras.items() if value}
