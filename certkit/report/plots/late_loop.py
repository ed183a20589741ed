"""A loop with dead times as its frequency response in doubles, where no small state space stands for it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.wiring import INNER, INPUTS, OUTPUTS, Port
from certkit.numerics.arrays import Array
from certkit.report.numbers import nearest
from certkit.report.plots.doubles import Complex, approx

# The step response comes from so many frequencies, over a period of so many times the duration that is drawn.
_TERMS = 4_096
_PERIODS = 4
# What is left of the period before is damped by exp(−this).
_DAMPING = 12


class _Term(NamedTuple):
    """[A, B; C, D] on the state and the input as they were `time` seconds ago."""

    time: float
    system: Array


class LateLoop:
    """One loop's response.

    It is broken at one port. A digital one may have dead times only at its inputs, and no bursts.
    """

    def __init__(self, loop: Loop, setting: Setting, port: Port, label: str, words: str) -> None:
        st = self._statement = loop.statement
        self.dt = nearest(st.dt) if st.dt else None
        self.label = label
        self.words = words
        self._derivatives = loop.controller.derivatives
        self._plant = [
            _Term(nearest(time.value[0, 0]), np.vstack([approx(motion.value), approx(output.value)]))
            for time, motion, output in st.late(setting)
        ]
        self._controller = [
            _Term(nearest(time.value[0, 0]), np.block([[approx(x.value) for x in pair] for pair in ((a, b), (c, d))]))
            for time, (a, b, c, d) in loop.controller.late(setting, port.name * (port.place == INNER))
        ]
        self._order = loop.controller.order
        self._is_opened = port.place == INNER
        # The signals are the inputs, what is read, and then any opened one of the controller.
        self._index = {INPUTS: 0, OUTPUTS: st.m, INNER: st.m + st.sensor.width}[port.place] + (port.index or 0)
        links = sum(side.delay for side in st.channels) * (self.dt or 0)
        self.dead_time = links + sum(max(term.time for term in side) for side in (self._plant, self._controller))

    def corners(self) -> Complex:
        """The speeds near which the loop gain bends."""
        n, order = self._statement.n, self._order
        plant = np.linalg.eigvals(self._plant[0].system[:n, :n])
        own = self._controller[0].system[:order, :order]
        poles = np.linalg.eigvals(own).astype(complex)
        poles = np.log(poles[np.abs(poles) > 1e-6]) / self.dt if self.dt else poles
        return np.concatenate([plant, poles, [-1 / self.dead_time] if self.dead_time else []])

    def loop_gain(self, frequencies: Array) -> Complex:
        return 1 / self._responses(1j * frequencies)[0] - 1

    def step_response(self, duration: float) -> tuple[Array, Array, Array]:
        """Times, and the outputs and the signal at them, after a unit step there. It inverts the Laplace transform."""
        period, counts = _PERIODS * duration, np.arange(_TERMS)
        s = (_DAMPING + 2j * math.pi * counts) / period
        signal, shown = self._responses(s)
        # The window calms the ripple beside a jump.
        spectrum = np.column_stack([shown, signal]) * (np.cos(math.pi * counts / _TERMS / 2) ** 2 / s)[:, None]
        times = np.arange(2 * _TERMS) * period / (2 * _TERMS)
        values = np.fft.irfft(spectrum, 2 * _TERMS, axis=0) * (np.exp(_DAMPING * times / period) / times[1])[:, None]
        kept = slice(2, 2 * _TERMS // _PERIODS, 4)
        return times[kept], values[kept, :-1], values[kept, -1:]

    def _responses(self, s: Complex) -> tuple[Complex, Complex]:
        """To a disturbance at the port: that signal, and the plant's outputs or else its states."""
        st = self._statement
        m = self._statement.m
        p = self._statement.sensor.width
        states, outputs = self._held(s) if self.dt else _transfer(self._plant, st.n, s, s)
        z = np.exp(s * self.dt) if self.dt else s
        _, controller = _transfer(self._controller, self._order, z, s)
        if self._derivatives:
            controller = controller @ (s[:, None] ** np.arange(self._derivatives + 1))[:, :, None]
        sensed, sent = (np.exp(-s * side.delay * (self.dt or 0))[:, None, None] for side in st.channels)
        size = m + p + self._is_opened
        around = np.zeros((len(s), size, size), complex)
        around[:, m : m + p, :m] = (outputs if st.reads_outputs else states) * sensed
        around[:, :m, m:] = controller[:, :m] * sent
        around[:, m + p :, m:] = controller[:, m:]
        signals = np.linalg.inv(np.eye(size) - around)[:, :, [self._index]]
        return signals[:, self._index, 0], ((outputs if st.outputs else states) @ signals[:, :m])[:, :, 0]

    def _held(self, s: Complex) -> tuple[Complex, Complex]:
        """The sampled plant's states and outputs, for each input. A dead time splits the held input's integral."""
        n, dt, first = self._statement.n, self.dt or 0.0, self._plant[0].system
        z = np.exp(s * dt)[:, None, None]
        drift = np.block([[first[:n, :n], np.eye(n)], [np.zeros((n, 2 * n))]])
        whole = expm(drift * dt)[:n]
        drive = 0j
        direct = 0j
        for time, system in self._plant:
            samples = math.ceil(time / dt - 1e-9)
            later = expm(drift * (samples * dt - time))[:n, n:]
            drive += (later * z + whole[:, n:] - later) @ system[:n, n:] * z**-samples
            direct += system[n:, n:] * z**-samples
        states = np.linalg.solve(z * np.eye(n) - whole[:, :n], drive)
        return states, first[n:, :n] @ states + direct


def _transfer(terms: list[_Term], n: int, variable: Complex, s: Complex) -> tuple[Complex, Complex]:
    """The states and the outputs, for each input."""
    system = np.sum([term.system * np.exp(-s * term.time)[:, None, None] for term in terms], axis=0)
    states = np.linalg.solve(variable[:, None, None] * np.eye(n) - system[:, :n, :n], system[:, :n, n:])
    return states, system[:, n:, :n] @ states + system[:, n:, n:]
