"""The rate, the noise margin and the cost of a loop that is one Lyapunov equation."""

from typing import Any

from certkit.checker.core.definite import Checklist
from certkit.checker.kernel import Proof
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.loop.step import Step
from certkit.checker.rules.every_member import without_sign
from certkit.checker.rules.one_member import stage_cost, value
from certkit.checker.uncertainty.base import MeanError
from certkit.search.claims import written
from certkit.search.one_plant.cost import CostBracket, enclose_cost
from certkit.search.one_plant.equation import Equation
from certkit.search.one_plant.noise_margin import prove_margin
from certkit.search.one_plant.rate import RateSearch


class OneLoop:
    """The step gives upper bounds if it stands above the whole family, and lower ones if `at` names it as a member."""

    def __init__(self, proof: Proof, step: Step, is_above_all: bool, at: dict[str, Any] | None) -> None:
        self.proof = proof
        self.step = step
        self.is_above_all = is_above_all
        self.at = at
        self.equation = Equation(step)

    @staticmethod
    def above_all(proof: Proof) -> "OneLoop | None":
        """For a discrete plant with no ranges, whose noise is known or matters only by its second moment."""
        loop, st = proof.loop, proof.statement
        if loop.box or st.is_continuous or (not is_signless(loop) and loop.models[0].mismatch):
            return None
        model = without_sign(loop, loop.models[0]) if loop.models[0].mismatch else loop.models[0]
        return OneLoop(proof, loop.step(model), True, {} if st.noise.is_known else None)

    @staticmethod
    def below_learned(proof: Proof) -> "OneLoop":
        """Under the stated gain, and the moments that stand below all in the confidence set."""
        at = written({"gain": proof.loop.gain} if proof.loop.tolerance else {})
        return OneLoop(proof, proof.loop.member_step(at, Checklist("")), False, at)

    def rate(self) -> None:
        RateSearch(self.proof, self.equation.lyapunov, self.is_above_all, self.at).run()

    def noise_margin(self) -> None:
        if self.proof.statement.noise.is_known or self.proof.loop.learned:
            prove_margin(self.proof, self.equation)

    def cost(self) -> CostBracket | None:
        x0 = self.step.loop.initial_moment()
        weight = self.equation.weight(value(stage_cost(self.step), x0))
        return enclose_cost(self.proof, self.equation.lyapunov, weight, x0, self.is_above_all, self.at)


def is_signless(loop: Loop) -> bool:
    """Whether the next state is all noise, so that a bound on the noise's second moment is as good as a covariance."""
    if loop.statement.has_nominal or not loop.statement.noise.has_modes:
        return False
    return isinstance(loop.models[0].mismatch, MeanError) and not loop.step(loop.models[0], STATED).mean
