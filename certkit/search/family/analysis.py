"""Everything that can be proved about one controller, in the order that matters to a verdict."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof
from certkit.checker.rules import QUANTITIES
from certkit.checker.rules.base import TOGETHER
from certkit.search.claims import is_stable
from certkit.search.effort import Effort
from certkit.search.family.prover import Prover
from certkit.search.family.sample import Member
from certkit.search.figures import AT_A_SIGNAL, MARGINS, noise, rate, sums
from certkit.search.figures.search import FigureSearch
from certkit.search.frequency.analysis import FrequencyAnalysis
from certkit.search.frequency.choice import is_swept_for_stability, takes_lyapunov
from certkit.search.wanted import wanted_figures


class LoopAnalysis:
    """Picks the search for each figure of one controller.

    `notes` says which steps broke down. Each of them loses only what it would have proved.
    """

    def __init__(self, proof: Proof, effort: Effort) -> None:
        self.proof = proof
        self.statement = proof.statement
        self.prover = Prover(proof, effort)
        self.notes: list[str] = []
        self.margins = MARGINS
        self._sought: set[str] = set()
        self._frequency = FrequencyAnalysis(proof, effort)
        self._swept: dict[str, bool] = {}

    def stability(self) -> None:
        st = self.statement
        name = "stability" if st.unmodelled else "decay" if st.is_analogue else "rate"
        if not (is_swept_for_stability(self.proof) and self._is_swept(name)):
            self._attempt("stability", rate.prove)
        elif name in self.prover.worst:
            self.prover.slowest = self.prover.worst.pop(name)

    def cost_and_noise_margin(self) -> None:
        if is_stable(self.proof):
            self._attempt("noise margin", noise.prove)
            if self.statement.has_cost:
                self._attempt("cost", sums.prove_cost)

    def margins_and_rms(self, wanted: bool | None) -> None:
        """See `wanted_figures`. A margin that the proof already holds is not sought again."""
        if not is_stable(self.proof):
            return
        names, signals = wanted_figures(self.proof, wanted)
        for name in names:
            self.margin(name)
        if signals:
            self._attempt("rms", lambda prover: sums.prove_rms(prover, signals))

    def margin(self, name: str) -> None:
        """Such as "delay" or "phase.volts". `margins` may hold a quicker search for all inputs."""
        kind, dot, signal = name.partition(".")
        quantity, inputs = QUANTITIES[kind], self.statement.inputs
        is_whole = not dot or (quantity.at_signals == TOGETHER and inputs == [signal])
        if self._is_swept(kind if is_whole and quantity.at_signals else name):
            return
        if (is_whole or signal in inputs) and kind in self.margins and kind not in self._sought:
            self._sought.add(kind)
            if f"{kind if is_whole else name}_{quantity.good_side}" not in self.proof.theorems:
                self._attempt(quantity.label, self.margins[kind])
        if not is_whole and f"{name}_{quantity.good_side}" not in self.proof.theorems:
            self._attempt(quantity.label, lambda prover: FigureSearch(AT_A_SIGNAL[kind](prover, signal)).run())

    def _is_swept(self, name: str) -> bool:
        """Whether the frequency domain has said all there is. Where it falls short, a Lyapunov matrix may not."""
        if not self._frequency.takes(name):
            return False
        if name not in self._swept:
            quantity = QUANTITIES[name.partition(".")[0]]
            notes = len(self.notes)
            cause = None
            is_alone = not takes_lyapunov(self.proof, quantity.name)
            with self._noting(quantity.label if is_alone else "figure"):
                cause = self._frequency.enclose(name)
                self.prover.worst[name] = Member(self._frequency.worst[name])
            self.prover.frequencies |= self._frequency.frequencies
            self._swept[name] = is_alone or (cause is None and len(self.notes) == notes)
            if not is_alone:
                del self.notes[notes:]
            elif cause:
                self.prover.effort.fall_short(quantity.label, cause)
        return self._swept[name]

    def _attempt(self, label: str, prove: Callable[[Prover], None]) -> None:
        with self._noting(label):
            prove(self.prover)

    @contextmanager
    def _noting(self, label: str) -> Iterator[None]:
        try:
            yield
        except (Rejected, InputError) as error:
            if label == "stability":
                raise
            self.notes.append(f"The {label} is not proved: {error}.")
        except (ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError.
            self.notes.append(f"The search for the {label} broke down in floating point ({error}).")
