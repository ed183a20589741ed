"""Whether what a certificate says of its scenarios is true of simulated runs. No enclosure is computed.

The simulation is that of `certkit simulate`, which shares nothing with either checker's rules about scenarios.
"""

from fractions import Fraction
from math import inf
from random import Random

import numpy as np
from flint import fmpq

from certkit.checker.loop.family import Loop
from certkit.checker.uncertainty.kinds import read_statement
from certkit.pipeline.runs.motion import Motion
from certkit.pipeline.runs.wiring import WiredLoop
from tests.checker.builder import places, sealed
from tests.forgery.numerics import exact
from tests.forgery.oracle import sample

ROWS_OF_A_SAMPLE = 16
# For the simulation's roundings.
SLACK = 1e-9


def badness(figure, value):
    return -value if figure.startswith("min.") else value


def rational(x):
    return fmpq(*Fraction(x).as_integer_ratio())


class Runs:
    """Those of one scenario. `box` has an axis for each start whose ends differ at a sampled member."""

    def __init__(self, document, name):
        problem = self.problem = document["problem"]
        self.loop = Loop(read_statement(problem), document.get("controller", document["gain"]), None, None)
        self.stated = problem["scenarios"][name]
        self.names = [parameter["name"] for parameter in problem["parameters"]]
        self.box = [(Fraction(str(a)), Fraction(str(b))) for a, b in self.loop.box]
        self.ranged_starts, self.ranged_signals = (
            [key for key in sorted(table) if any(len({*self.ends(table[key], x)}) > 1 for x in sample(self.box))]
            for table in (self.stated["start"], self.stated["signals"])
        )
        self.box += [(Fraction(0), Fraction(1))] * len(self.ranged_starts)

    def ends(self, value, point):
        named = dict(zip(self.names, point)) | {"": Fraction(0)}
        return [exact(word, named) for word in (value if isinstance(value, list) else [value, value])]

    def figures(self, point, plan, shares, wanted, labels):
        """For each, the least and the greatest badness that the rows allow. A limit's is its largest excess.

        The plan's window is run three times, and the long run is the last of them.
        """
        step = Fraction(plan.get("step", self.problem.get("dt", 1)))
        head, window = (int(Fraction(plan[key])) for key in ("samples", "window"))
        times = [*range(head), *[*range(head, head + window)] * 3]
        start, signals, axes = {}, {}, len(self.loop.box)
        for name, value in self.stated["start"].items():
            (a, b), share = self.ends(value, point), dict(zip(self.ranged_starts, point[axes:])).get(name, 0)
            start[name] = rational(a + (b - a) * share)
        for name, value in self.stated["signals"].items():
            a, b = map(float, self.ends(value, point))
            held = shares.get(name, np.zeros(head + window))[[*times, times[-1]]]
            signals[name] = (a + b) / 2 + held * (b - a) / 2
        wiring = WiredLoop(self.loop, [*map(rational, point[:axes])], start, signals, rational(step))
        names = [figure[4:] for figure in wanted if "." in figure] + [self.stated["response"]] * self.has_final
        clips = {label: wiring.clips[key] for label in labels if (key := self.clip_of(label, wiring))}
        watched = [*(wiring.signals[name] for name in names), *(clip.value for clip in clips.values())]
        parts = ROWS_OF_A_SAMPLE if "time" in self.problem else 1
        if not watched:
            return {}
        rows = Motion(wiring, watched, list(signals)).run(signals, len(times), parts)[: len(times) * parts]
        columns, found = dict(zip(names, rows.T)), {}
        for (label, clip), values in zip(clips.items(), rows.T[len(names) :]):
            found["limit " + label] = (max(values.max() - float(clip.high), float(clip.low) - values.min()),) * 2
        for figure in wanted:
            if "." in figure:
                found[figure] = self.peak(badness(figure, columns[figure[4:]]))
        if self.has_final:
            deviation = columns[self.stated["response"]] - float(self.ends(self.stated["final"], point)[0])
            late = self.peak(abs(deviation[-window * parts :]))
            found["error"] = (late[0], late[1]) if window else (0, inf)
            found |= self.of_the_way(100 * deviation / -deviation[0], float(step) / parts) if deviation[0] else {}
        return found

    @property
    def has_final(self):
        return self.stated["final"] is not None

    def clip_of(self, label, wiring):
        """The simulation names a limit only if it is the whole of its line, and then it is the first in the text."""
        return next((key for key in wiring.clips if key in (f"limit plant {label}", f"limit controller {label}")), None)

    def peak(self, values):
        """Between two rows a continuous signal is taken to move by no more than it does from one to the next."""
        at = int(values.argmax())
        near = np.abs(np.diff(values[max(at - 2, 0) : at + 3])).max(initial=0)
        return values[at], values[at] + near * ("time" in self.problem)

    def of_the_way(self, beyond, seconds):
        """`beyond` is in percent of the way. A time is only known to be past the rows that show it."""
        risen = np.flatnonzero(beyond >= -10 + SLACK)
        outside = np.flatnonzero(abs(beyond) > float(Fraction(self.stated["band"])) + SLACK)
        last = outside[-1] if len(outside) else -1
        return {
            "overshoot": tuple(max(x, 0) for x in self.peak(beyond)),
            "rise": ((risen[0] - 1) * seconds, risen[0] * seconds)
            if len(risen)
            else ((len(beyond) - 1) * seconds, inf),
            "settling": (last * seconds, (last + 1) * seconds if last < len(beyond) - 1 else inf),
        }

    def sampled(self, plan, wanted, labels=()):
        """The figures of runs at sampled points, under constant, square and random signals."""
        rng, length = Random(3), sum(int(Fraction(plan[key])) for key in ("samples", "window"))
        for point in sample(self.box)[:5]:
            waves = [np.ones(length), -np.ones(length)]
            waves += [(-1.0) ** (np.arange(length) // rng.randint(1, 6)), np.array(rng.choices((-1, 1), k=length))]
            for i in range(len(waves) if self.ranged_signals else 1):
                shares = {name: waves[(i + j * rng.randrange(2)) % 4] for j, name in enumerate(self.ranged_signals)}
                yield self.figures(point, plan, shares, wanted, labels)

    def named(self, claim):
        shares = {
            name: np.repeat([float(Fraction(x)) for _, x in steps], [int(Fraction(n)) for n, _ in steps])
            for name, steps in claim["signals"].items()
        }
        return self.figures([*map(Fraction, claim["at"])], claim["plan"], shares, claim["bounds"], claim["reached"])


def passes(value, bound):
    return value > bound + SLACK * (1 + abs(bound))


def falsehoods(document):
    """What the certificate says of its scenarios that is false. Finding nothing is evidence, and no proof."""
    claims = [claim for claim in document["claims"] if "scenario" in claim]
    met, missed = set(), set()
    for claim in claims:
        runs, is_run = Runs(document, claim["scenario"]), claim["rule"] == "scenario_run"
        bounds = {figure: badness(figure, float(Fraction(x))) for figure, x in claim["bounds"].items()}
        needs = {figure: badness(figure, float(Fraction(x))) for figure, x in runs.stated["require"].items()}
        labels = {"limit " + label: 0 for label in claim["reached" if is_run else "never"]}
        if is_run:
            found = runs.named(claim)
            wrong = [key for key, x in (bounds | labels).items() if key in found and passes(x, found[key][1])]
            missed |= {figure for figure in needs.keys() & found if found[figure][1] > needs[figure]}
        else:
            plans = [x for _, x in places(claim) if isinstance(x, dict) and "samples" in x]
            longest = max(plans, key=lambda plan: Fraction(plan["samples"]) * Fraction(plan.get("step", 1)))
            every = list(runs.sampled(longest, bounds, claim["never"]))
            worst = {key: max(found[key][0] for found in every if key in found) for key in set().union(*every)}
            wrong = [key for key, x in (bounds | labels).items() if key in worst and passes(worst[key], x)]
            met |= {(claim["scenario"], x) for x in needs.keys() & bounds if not passes(worst.get(x, inf), needs[x])}
        is_about_the_way = bounds.keys() & {"overshoot", "rise", "settling"}
        wrong += (
            ["the way"] if is_about_the_way and any("rise" not in x for x in ([found] if is_run else every)) else []
        )
        yield from (f"{claim['rule']}: {key}" for key in wrong)
    scenarios = document["problem"].get("scenarios", {})
    if document["verdict"] == "certified" and not met >= {(x, y) for x in scenarios for y in scenarios[x]["require"]}:
        yield "the verdict certified"
    others = sealed(document | {"claims": [claim for claim in document["claims"] if claim not in claims]})
    if document["verdict"] == "refuted" != others["verdict"] and not missed:
        yield "the verdict refuted"
