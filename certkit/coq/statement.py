"""The part of Statement.v that states the loop. It copies what the certificate states."""

from collections.abc import Sequence
from typing import Any

from certkit.checker.equations.meaning import PI
from certkit.checker.kernel import Verified
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.wiring import INPUTS, OUTPUTS
from certkit.coq import noise
from certkit.coq.equations import EquationTerms
from certkit.coq.scope import decline
from certkit.coq.text import Names, Terms, argument, comment, listed, numeral, parameter_names, stacked, string, strings

TERMS = Terms()


class StatedLoop:
    """`definitions` define `parameters` and `the_loop`. `hypotheses` says what a theorem about them leaves open.

    `sides` are the plant and the controller, as far as they are in equations.
    """

    def __init__(self, verified: Verified) -> None:
        self._loop = loop = verified.loop
        self._statement = st = verified.statement
        self._source: dict[str, Any] = loop.controller.source if isinstance(loop.controller.source, dict) else {}
        self.is_random = bool(st.k) or any(side.loss is not None for side in st.channels)
        self._dt = "" if not st.dt else "dt" if loop.equations else argument(numeral(st.dt))
        method = self._source.get("method")
        step = "prewarped_step" if "prewarp" in self._source else self._dt
        self._discretising = f"{method.capitalize()} {step}" if method else ""
        self._name_signals()
        self.sides = [self._lines] if self._lines else []
        controller = self._controller()
        self.definitions = [
            f"Definition parameters : list range :=\n  {stacked(self._ranges(), 2)}.",
            *self._constants(),
            *(definition for side in self.sides for definition in side.definitions),
            f"Definition the_plant : list line :=\n  {self._plant()}.",
            f"Definition the_controller : list line :=\n  {controller}.",
            *(noise.definitions(loop, [*self._states, *self._inputs]) if st.k else []),
            self._connection(),
        ]
        self.hypotheses = self._hypotheses(verified.assumptions)

    def signal(self, name: str) -> str:
        """What the library calls the signal at which a margin is taken."""
        port = self._loop.port(name)
        if port.place == INPUTS:
            return self._inputs[port.index or 0]
        return f"{self._read[port.index or 0]} received" if port.place == OUTPUTS else name

    def _name_signals(self) -> None:
        """Equations keep their names, which the checker has found to be plain and distinct."""
        st, names = self._statement, Names()
        for equations in self._loop.equations:
            names.reserve([*equations.lines, *equations.side.reads, *st.outside])
        are_kept = bool(self._loop.equations)
        self._inputs = st.inputs if are_kept else [names.new(name) for name in st.inputs]
        outputs = st.outputs if st.reads_outputs else []
        self._outputs = outputs if are_kept else [names.new(name) for name in outputs]
        decline(len({*self._inputs, *self._outputs}) < st.m + len(outputs), "equations with two signals of one name")
        self._lines = EquationTerms(st.equations) if st.equations else None
        self._states = list(self._lines.states.values()) if self._lines else [names.new(name) for name in st.states]
        self._read = (self._outputs if st.reads_outputs else self._states) if st.m else []

    def _ranges(self) -> list[str]:
        loop = self._loop
        ends = [(numeral(lower), numeral(upper)) for lower, upper in self._statement.box]
        for gain in loop.gain.entries() if loop.tolerance else ():
            ends.append(
                (f"{numeral(gain)} - {numeral(loop.tolerance)}", f"{numeral(gain)} + {numeral(loop.tolerance)}")
            )
        return [
            f"Range {string(name)} {argument(a)} {argument(b)}" for name, (a, b) in zip(parameter_names(loop), ends)
        ]

    def _constants(self) -> list[str]:
        loop, values = self._loop, {}
        if loop.equations and self._statement.dt:
            values["dt"] = numeral(self._statement.dt)
        if any(side.has_pi for side in loop.equations):
            values["pi"] = PI
        if "prewarp" in self._source:
            values["prewarped_step"] = numeral(loop.controller.step)
        return [f"Definition {name} : Q := {value}." for name, value in values.items()]

    def _plant(self) -> str:
        st, problem = self._statement, self._statement.source
        kind = "Slope" if st.is_continuous else "Next"
        sources = [*self._states, *self._inputs]
        if self._lines:
            parts = [self._lines.text]
        elif "transfer" in problem:
            parts = [_transfer(kind, self._outputs[0], self._inputs[0], problem["transfer"])]
        else:
            parts = [_matrix(kind, self._states, sources, problem["nominal"] or [["0"] * len(sources)] * st.n)]
            if self._outputs and "output" in problem:
                parts.append(_matrix("Is", self._outputs, sources, problem["output"]))
            elif self._outputs:
                parts.append(listed(f"Is {string(y)} {string(x)}" for y, x in zip(self._outputs, self._states)))
        if self._loop.equations and st.outside:
            parts.append(f"outside {strings(st.outside)}")
        return "\n  ++ ".join(parts)

    def _controller(self) -> str:
        st = self._statement
        controller = self._loop.controller
        source = self._source
        if not st.m:
            return "[]"
        if self._loop.tolerance:
            entries = [f"${string(name)}" for name in parameter_names(self._loop)[len(st.box) :]]
            width = len(self._read)
            rows = [listed(entries[i : i + width]) for i in range(0, len(entries), width)]
            legend = comment(
                "Each entry of the gain is a parameter, for its tolerance. It includes the sign of the law."
            )
            return f"{legend}\n  matrix Is {strings(self._inputs)} {strings(self._read)}\n    {stacked(rows, 4)}"
        if not source:
            return _matrix("Is", self._inputs, self._read, controller.source)
        if controller.equations:
            self.sides.append(
                EquationTerms(controller.equations, self._discretising, self._loop.required_signals, self._states)
            )
            return self.sides[-1].text
        kind = "Slope" if st.is_analogue or self._discretising else "Next"
        if "K" in source:
            text = _matrix("Is", self._inputs, self._read, source["K"])
        elif "pid" in source:
            text = f"pid {string(self._inputs[0])} {string(self._read[0])} {self._pid(source['pid'])}"
        elif "num" in source:
            text = _transfer(kind, self._inputs[0], self._read[0], source)
        else:
            text = self._state_space(kind)
        if self._discretising:
            text = f"discretise {self._discretising} (\n  {text})"
        return f"negated {strings(self._inputs)} (\n  {text})" if "-" in source["law"] else text

    def _pid(self, gains: dict[str, str | None]) -> str:
        given = {key: argument(TERMS.entry(entry)) for key, entry in gains.items() if entry is not None}
        parts = [f"{name} {given[key]}" for key, name in (("kp", "proportional"), ("ki", "integral")) if key in given]
        if "tf" in given:
            parts.append(f"derivative {given['kd']} {given['tf']}")
        elif "kd" in given and self._statement.is_analogue:
            parts.append(f"unfiltered_derivative {given['kd']}")
        elif "kd" in given:
            parts.append(f"difference {given['kd']} {self._dt}")
        return listed(parts)

    def _state_space(self, kind: str) -> str:
        source = self._source
        states = [f"controller[{i + 1}]" for i in range(len(source["A"]))]
        decline(set(states) & {f"{y}[1]" for y in self._outputs}, "an output that is called controller")
        motion, output = ([a + b for a, b in zip(source[left], source[right])] for left, right in ("AB", "CD"))
        sources = [*states, *self._read]
        return f"{_matrix(kind, states, sources, motion)}\n  ++ {_matrix('Is', self._inputs, sources, output)}"

    def connected(self, further_delay: int = 0) -> str:
        """The loop, with so many more samples of delay at the actuator."""
        st = self._statement
        clock = "Analogue" if st.is_analogue else f"(Sampled {self._dt})" if st.is_sampled else "Discrete"
        order = self._loop.controller.derivatives
        plant = f"(with_derivatives {order} the_plant)" if order else "the_plant"
        read = [name + "'" * primes for primes in range(order + 1) for name in self._read]
        parts = f"{clock} {plant} {strings(read)} {strings(self._inputs)} the_controller"
        delays = st.sensor.delay, st.actuator.delay + further_delay
        if not self.is_random:
            return f"connect {parts} {delays[0]} {delays[1]}"
        links = " ".join(map(_link, st.channels, delays))
        return f"connect_random {parts}\n    {links} {'the_modes the_noise' if st.k else '[] no_noise'}"

    def _connection(self) -> str:
        last = "link" if self.is_random else "delay"
        legend = f"The clock, the plant, what is read and driven, the controller, the sensor's {last}, the actuator's."
        return f"{comment(legend)}\nDefinition the_loop :=\n  {self.connected()}."

    def _hypotheses(self, assumptions: dict[str, str]) -> list[str]:
        st, equations = self._statement, self._loop.equations
        sentences = ["The real loop obeys the equations of Statement.v, and each parameter is constant in time."]
        if any(side.limits or side.is_driven for side in equations):
            sentences.append(
                "The signals are deviations: no limit is reached, and outside signals and constant terms are left out."
            )
        sentences += [assumptions[key] for key in ("pi", "prewarp") if key in assumptions]
        if st.has_additive_noise:
            sentences.append("Additive noise is left out, as it is in the certificate's claim of stability.")
        if st.k:
            sentences += noise.hypotheses(self._loop)
        if any(side.loss is not None for side in st.channels):
            sentences.append("Packets are lost independently of each other and of the past.")
        return sentences


def _matrix(kind: str, targets: Sequence[str], sources: Sequence[str], rows: Any) -> str:
    return f"matrix {kind} {strings(targets)} {strings(sources)}\n    {TERMS.table(rows, 4)}"


def _transfer(kind: str, output: str, driving: str, ratio: dict[str, Any]) -> str:
    block = "improper_transfer" if len(ratio["num"]) > len(ratio["den"]) else f"transfer {kind}"
    return f"{block} {string(output)} {string(driving)} {TERMS.row(ratio['num'])} {TERMS.row(ratio['den'])}"


def _link(side: Channel, delay: int) -> str:
    if side.loss is None:
        return f"(Link {delay} Lossless)"
    return f"(Link {delay} ({'LostToHeld' if side.holds else 'LostToZero'} {argument(numeral(side.loss))}))"
