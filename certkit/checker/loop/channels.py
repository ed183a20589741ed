"""The way from the plant to the controller, or back: delay, lost packets and noise (proofs/assembly.md)."""

from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.core.fields import choice, fields, nonnegative, whole
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import number, words
from certkit.checker.errors import limit, require

MAX_DELAY = 200


class PacketFate(NamedTuple):
    """What happens to one packet: the chain's state before and after, and the chance of that."""

    before: int
    after: int
    lost: bool
    chance: Parametric


class Channel:
    """One side of the loop, with `width` signals in each packet. Without a source it is a plain wire."""

    def __init__(self, source: Any, width: int, side: str) -> None:
        self.side = side
        self.width = width
        self.delay = 0
        self.holds = False
        self.loss: Any = None
        self.burst: fmpq | None = None
        self.gain_variance = self.noise_rms = [fmpq(0)] * width
        if source is None:
            return
        delay, loss, on_loss, burst, *sizes = fields(source, "delay loss on_loss burst gain_variance noise_rms", side)
        self.delay = whole(delay, 2**63, f"{side}.delay")
        limit(self.delay, MAX_DELAY, f"{side}.delay")
        self.gain_variance, self.noise_rms = (
            [nonnegative(word, side) for word in words([row], 1, width, side)] for row in sizes
        )
        if loss is None:
            require(on_loss is None and burst is None, f"{side}: on_loss and burst need a loss")
            return
        self.loss = nonnegative(loss, f"{side}.loss")
        require(self.loss < 1, f"{side}.loss: it is not below 1")
        self.holds = choice(on_loss, ["hold", "zero"], f"{side}.on_loss") == "hold"
        if burst is not None:
            self.burst = number(burst, f"{side}.burst")
            require(self.burst >= 1 and 0 < self.loss <= self.most_loss, f"{side}: no chain has this loss and burst")

    @property
    def chain(self) -> int:
        """The states of the chain. With bursts, state 1 says that the last packet was lost."""
        return 1 if self.burst is None else 2

    @property
    def most_loss(self) -> fmpq:
        """Each burst ends with a packet that arrives, which caps the share that is lost."""
        return fmpq(1) if self.burst is None else self.burst / (1 + self.burst)

    @property
    def is_random(self) -> bool:
        """Whether it multiplies the signal by something random."""
        return self.loss is not None or any(self.gain_variance)

    @property
    def stationary(self) -> list[fmpq]:
        return [fmpq(1)] if self.burst is None or self.loss is None else [1 - self.loss, self.loss]

    def onset(self, loss: fmpq) -> fmpq:
        """The chance of losing a packet after one that arrived, if this share of all packets is lost."""
        return loss if self.burst is None else loss / (1 - loss) / self.burst

    def outcomes(self, onset: Parametric | None = None) -> list[PacketFate]:
        """Those that can happen, with the stated chance of an onset or with this one."""
        one = Parametric.of(1)
        onset = Parametric.of(self.onset(self.loss or fmpq(0))) if onset is None else onset
        found = [PacketFate(0, 0, False, one - onset), PacketFate(0, self.chain - 1, True, onset)]
        if self.burst is not None:
            found += [
                PacketFate(1, 0, False, one * (1 / self.burst)),
                PacketFate(1, 1, True, one * (1 - 1 / self.burst)),
            ]
        return [outcome for outcome in found if outcome.chance]
