"""What a logger or an experiment did to a simulated log is an objection, and a sound log of another kind gets none."""

import numpy as np
import pytest
from scipy.signal import butter, filtfilt, lfilter

import certkit
from benchmarks import logger_rigs as rigs
from certkit.identification.measured.faults import Faults
from certkit.identification.measured.sample import LogSample
from certkit.pipeline.common import opened
from tests.measured import rig
from tests.studies import study

TIME = np.arange(rigs.ROWS)


def found(kind, seed, beside_a_sound_loop=False):
    """The objections and the caveats, in random units."""
    columns = rigs.Logged.drawn(kind, seed).columns
    if beside_a_sound_loop:
        columns = {name * 2: x for name, x in rigs.Logged.drawn(rigs.plain, 100 + seed).columns.items()} | columns
    outputs, inputs = ([name for name in columns if name[0] == letter] for letter in "yu")
    with opened({"model": {"outputs": outputs, "inputs": inputs}, "data": {"files": [columns]}}) as (_, statement):
        faults = Faults(statement, LogSample.of(np.column_stack([columns[name] for name in outputs + inputs])))
    return [finding.check for finding in faults.findings if finding.failed], list(faults.caveats)


def changed(u=lambda x: x, y=lambda x: x):
    return lambda process, rng: [change(x) for change, x in zip((u, y), rigs.plain(process, rng))]


def driven(signal, noise=None):
    return lambda process, rng: ((u := signal(process, rng)), process.answer(rng, u, noise))


def averaged(x):
    return lfilter(np.ones(5), 5, x)


def held(y):
    y = y.copy()
    for t in range(1, len(y)):
        y[t] = y[t] if abs(y[t] - y[t - 1]) > 0.04 else y[t - 1]
    return y


def at_a_limited_rate(process, rng):
    u = process.steps(rng)
    for t in range(1, len(u)):
        u[t] = u[t - 1] + np.clip(u[t] - u[t - 1], -0.1, 0.1)
    return u


FAULTS = {
    "an averaged input": (changed(u=averaged), "filter"),
    "filtfilt": (changed(y=lambda y: filtfilt(*butter(2, 0.12), y)), "cleaning"),
    "an input eight rows late": (changed(u=lambda u: np.roll(u, 8)), "cleaning"),
    "interpolation": (rigs.compressed, "compression"),
    "a dead band": (changed(y=held), "compression"),
    "routine operation": (lambda process, rng: rigs.closed_loop(process, rng, 0.02, 1), "feedback"),
}
SOUND = {
    "steps": rigs.plain,
    "drift": rigs.drifting,
    "spikes": rigs.spiky,
    "much noise": rigs.noisy,
    "no noise": driven(rigs.Process.steps, 0),
    "a closed loop": rigs.closed_loop,
    "a coarse sensor": changed(y=lambda y: np.round(y * 37) / 37),
    "a fine encoder": lambda process, rng: ((u := process.steps(rng)), np.round(process.answer(rng, u, 0) * 2e3)),
    "an integrator without noise": lambda process, rng: ((u := process.steps(rng)), lfilter([0, 0.02], [1, -1], u)),
    "a fast plant": lambda process, rng: ((u := process.steps(rng)), lfilter([0, 0.7], [1, -0.3], u)),
    "sines": driven(lambda _, rng: sum(np.sin(speed * TIME) for speed in rng.uniform(0.01, 0.2, 3))),
    "a triangle wave": driven(lambda _, rng: np.arcsin(np.sin(rng.uniform(0.02, 0.1) * TIME))),
    "a limited rate": driven(at_a_limited_rate),
    "coloured noise": driven(lambda _, rng: lfilter([0.1], [1, -0.9], rng.standard_normal(len(TIME)))),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_alone_or_beside_a_sound_loop(name):
    kind, check = FAULTS[name]
    assert [found(kind, seed, seed == 2)[0] for seed in range(3)] == [[check]] * 3


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_log_gets_neither_an_objection_nor_a_warning(name):
    assert [found(SOUND[name], seed) for seed in range(3)] == [([], [])] * 3


def test_one_filter_on_both_columns_keeps_the_equation_and_is_only_warned_of():
    objections, caveats = found(changed(averaged, averaged), 0)
    assert not objections and "filter" in caveats


@pytest.mark.parametrize("hold", [8, 60])
def test_a_lag_on_the_input_is_found_however_far_apart_the_steps_are(hold):
    def lagged(process, rng):
        u = np.repeat(rng.uniform(-1, 1, rigs.ROWS), hold)[: rigs.ROWS]
        return lfilter([0.5], [1, -0.5], u), process.answer(rng, u)

    assert found(lagged, 0) == ([], ["filter"])


@pytest.mark.parametrize("noise", [0, 0.003])
def test_three_levels_are_few_even_if_they_are_measured(noise):
    def doublets(process, rng):
        u, y = rigs.doublets(process, rng)
        return u + noise * rng.standard_normal(len(u)), y

    assert found(doublets, 0) == ([], ["few_levels"])


@pytest.mark.parametrize(
    ("name", "cure"), [("an averaged input", "Log the command"), study("interpolation", "raw values")]
)
def test_identify_and_certify_give_one_objection_with_its_cure(name, cure):
    log = rigs.Logged.drawn(FAULTS[name][0], 0)
    proposal = certkit.identify(log.signals())
    result = certkit.certify(log.problem(proposal, log.rig.good_gain()))
    assert proposal.exit_code == result.exit_code == 3 and not result.certificate["claims"]
    assert proposal.objections[0] in result.reason and cure in proposal.objections[0]


def test_a_lag_on_the_input_is_an_objection_only_where_it_would_matter():
    """The real loop is stable up to a gain of 8.3, and the logged one up to 14."""
    columns = rig.log(num=np.convolve(rig.NUM, [0.4]), den=np.convolve(rig.DEN, [1, -0.6]))
    columns["u"] = lfilter([0.4], [1, -0.6], columns["u"])
    weak, strong = (certkit.certify(rig.problem(columns, gain=gain), margins=False) for gain in (1, 10))
    assert weak.verdict == "certified" and "rounded" in weak.warnings[0]
    assert strong.certificate["data"]["objections"] == ["filter"]
