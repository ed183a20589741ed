"""A controller that is a gain on its own past readings and commands."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.rationals import identity
from certkit.search.design.open_loop import OpenLoop


class Memory(NamedTuple):
    """The gain reads y(t) … y(t − output_lags), and then u(t−1) … u(t − lags), for p outputs and m inputs."""

    p: int
    m: int
    lags: int
    output_lags: int

    def attached(self, loop: OpenLoop) -> OpenLoop:
        """The loop that stores them, and shows them to a gain."""
        n, m, p = loop.sizes
        count, height, width = loop.maps.shape
        units = loop.units
        outputs = p * self.output_lags
        stored = p * self.output_lags + m * self.lags
        old = np.zeros((count, height, width + stored), loop.maps.dtype)
        old[:, :, :n] = loop.maps[:, :, :n]
        old[:, :, n + stored :] = loop.maps[:, :, n:]
        signals = np.tile(np.eye(width + stored)[n : n + stored + m], (count, 1, 1))
        readings = np.concatenate([old[:, n : n + p], signals[:, :outputs]], axis=1)
        commands = np.concatenate([signals[:, stored:], signals[:, outputs:stored]], axis=1)
        rows = old[:, :n], readings[:, :outputs], commands[:, : stored - outputs], readings, commands[:, m:]
        kept = np.concatenate([np.tile(units.read, self.output_lags), np.tile(units.inputs, self.lags)])
        units = units._replace(states=np.concatenate([units.states, kept]), read=np.concatenate([units.read, kept]))
        return replace(loop, maps=np.concatenate([*rows, old[:, n + p :]], axis=1), units=units)

    def realised(self, gain: fmpq_mat) -> fmpq_mat:
        """[D, C; B, A] of the controller whose state is what the gain reads of the past."""
        outputs = self.p * self.output_lags
        signals = identity(gain.ncols()).tolist()
        command = gain.tolist()
        commands = (command + signals[self.p + outputs :])[: self.m * self.lags]
        return fmpq_mat(command + signals[:outputs] + commands)
