"""`certify` for a plant that is fitted to a measured log."""

from typing import Any

from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof, Verified
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.checker.replay import Replay
from certkit.checker.uncertainty.measured import LogSums
from certkit.identification.measured.evidence import Measurement, measure
from certkit.identification.measured.excerpt import excerpt
from certkit.problem import Problem
from certkit.problem.sections.measured import NO_ORDERS
from certkit.search.causes import on_shortfalls, on_the_verdict
from certkit.search.claims import is_stable
from certkit.search.design.audited import designed
from certkit.search.design.remarks import advice_on_requirements
from certkit.search.effort import Effort
from certkit.search.measured.advice import advice
from certkit.search.measured.fragile import fragile
from certkit.search.measured.search import MeasuredSearch
from certkit.workers import Progress


def measured(
    problem: Problem, st: Statement, jobs: int, scheduler: str | None, progress: Progress | None, designed: Any = None
) -> Measurement:
    """The sums over the problem's logs, and their audit under its controller, or else under the designed one."""
    if problem.lacks_orders:
        raise InputError(NO_ORDERS)
    controller = designed if problem.gain is None else problem.gain
    return _doubted(st, controller, measure(st, controller, problem.logs, jobs, scheduler, progress))


def _doubted(st: Statement, controller: Any, found: Measurement) -> Measurement:
    """With the findings that one sample more or less of delay would change."""
    if controller is None or found.sums.objections:
        return found
    doubts = found.sums.doubts | fragile(Loop(st, controller, None, found.sums))
    listed = {kind: names for kind, names in doubts.items() if names}
    return found._replace(sums=LogSums(st.noise, found.sums.source | {"doubts": listed})) if listed else found


def controller_in(document: Any, st: Statement) -> Any:
    """The controller of a certificate that is not checked yet. None if it is malformed, which the checker will say."""
    source = document.get("controller") if isinstance(document, dict) else None
    try:
        Controller(st, source).running(Setting([], set()))
    except Rejected:
        return None
    return source


def certified(
    problem: Problem,
    st: Statement,
    jobs: int,
    scheduler: str | None,
    effort: Effort,
    margins: bool | None,
    provenance: Any,
) -> Verified:
    """`provenance` holds what every certificate has."""
    found = measured(problem, st, jobs, scheduler, effort.progress)
    controller = problem.gain
    remarks: list[str] = []
    hints: list[str] = []
    if controller is None and not found.sums.objections:
        controller, found, remarks, hints = designed(st, found, problem.logs, effort)
        found = _doubted(st, controller, found)
    proof = Proof(st, controller, found.sums)
    notes = [*problem.notes, *found.notes, *remarks]
    if controller is not None and not found.sums.objections:
        if effort.progress:
            effort.progress("Searching for a proof", 0, None)
        search = MeasuredSearch(proof, effort)
        search.run(margins)
        search.attempt(lambda: hints.extend(advice(search)))
        hints += advice_on_requirements(proof) if problem.gain is None and is_stable(proof) else []
        hints += [] if hints else on_the_verdict(proof, effort)
        notes += search.notes + on_shortfalls(effort)
    drawn = found.best and excerpt(found.sample, found.best, st.noise.smoothing)
    provenance = provenance | {
        "solver": "riccati",
        "files": problem.files | found.digests,
        "notes": notes,
        "advice": hints,
        "audit": [finding._asdict() for finding in found.audit],
        "fit": {"stable": found.is_stable, "excerpt": drawn},
    }
    return Verified(proof, provenance, Replay(problem.statement, problem.gain, found.sums.source))
