import importlib
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import certkit
from examples.paper.__main__ import main
from examples.paper.averaging import Rollouts, averaged_operator
from examples.paper.plants import PENDULUM, STRUCTURED, TOY, TOY_FREE, TOY_UNSTABLE, XING
from examples.paper.results import Results, Series
from examples.paper.samples import Samples, restarts, rollouts
from examples.paper.trial import BOUND_MISSED, METHODS, OBJECTED, RADIUS_MISSED, Trial

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "paper.md"
EXPECTED = json.loads((ROOT / "tests" / "cases" / "expected.json").read_text(encoding="utf-8"))


def new_trial():
    return Trial(np.random.default_rng(1))


def results_of(trial):
    return Results([{"seconds": 0, "points": trial.points, "incidents": trial.incidents}])


def check_estimation(found):
    for name in ("observed", "modes", "free"):
        for method in METHODS:
            assert found[f"{name} {method} radius"].slope(0) == pytest.approx(-0.5, abs=0.1)
            assert found[f"{name} {method} error"].slope(0) < -0.2
    looser = found["modes hoeffding radius"].median / found["observed hoeffding radius"].median
    assert (looser > 5).all() and (looser < 15).all()
    assert (found["modes anytime radius"].pooled < found["modes hoeffding radius"].pooled / 2).all()
    assert found["observed anytime error"].pooled == pytest.approx(found["observed hoeffding error"].pooled, rel=0.05)
    carried_on = found["modes hoeffding radius"].median[-1] * np.sqrt(1000 / found["modes planned"].sizes)
    assert (found["modes planned"].median > carried_on).all() and np.isfinite(found["modes planned"].median[-1])


def check_synthesis(found, name, trivial_until):
    for method in METHODS:
        cost, bound = found[f"{name} {method} cost"], found[f"{name} {method} bound"]
        assert (cost.pooled > 0).all() and (cost.pooled < bound.pooled).all()
        assert -1.5 < cost.slope(0) < -0.7
    assert (found[f"{name} anytime bound"].pooled < found[f"{name} hoeffding bound"].pooled).all()
    assert (found[f"{name} equivalent cost"].median < found[f"{name} hoeffding cost"].median).all()
    paper = found[f"{name} hoeffding cost"]
    assert np.array_equal(paper.median < found[f"{name} trivial cost"].median, paper.sizes > trivial_until)


def test_a_check_that_cannot_run_on_a_short_log_is_no_objection():
    trial = new_trial()
    trial.certify("short", TOY, restarts(TOY, 10, trial.rng), "anytime")
    assert results_of(trial).tally(OBJECTED) == (0, 1)


@pytest.mark.study
def test_the_quick_run_shows_what_the_full_one_does(tmp_path):
    found = main(["--quick", "--output", str(tmp_path)])

    check_estimation(found["estimation"])
    check_synthesis(found["synthesis"], "modes", 1000)
    check_synthesis(found["structured-synthesis"], "structured", 200)
    assert found["synthesis"]["free hoeffding cost"].share_finite.tolist() == [0, 0, 1]
    for name in ("tails", "single"):
        assert found["trajectories"][f"{name} anytime error"].slope(0) < -0.2
    assert (found["averaging"]["full"].pooled < found["averaging"]["averaging"].pooled).all()
    assert found["structured-estimation"]["mean anytime radius"].slope(0) == pytest.approx(-0.5, abs=0.1)
    needed = found["samples-needed"]
    assert (needed["toy_unstable anytime needed"].pooled < needed["toy_unstable hoeffding needed"].pooled / 5).all()
    assert np.isfinite(
        [*needed["toy_unstable hoeffding needed"].pooled, *needed["pendulum anytime needed"].pooled]
    ).all()

    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert all(f"## {name}\n" in summary for name in found)
    for check in (OBJECTED, RADIUS_MISSED, BOUND_MISSED):
        failed, made = np.sum([results.tally(check) for results in found.values()], axis=0)
        assert failed == 0 and made > 20

    shown = set(re.findall(r"\]\(figures/(.+?)\)", PAGE.read_text(encoding="utf-8")))
    assert shown == {file.name for file in tmp_path.glob("*.png")}
    for name in shown:
        with Image.open(tmp_path / name) as drawn, Image.open(PAGE.parent / "figures" / name) as kept:
            assert drawn.size == kept.size
            assert (np.ptp(np.asarray(drawn.convert("RGB")), axis=2) > 50).sum() > 200, "no coloured curve"


@pytest.mark.study
def test_the_numbers_depend_on_the_seed_alone_and_a_run_resumes(tmp_path):
    def errors(*options):
        found = main(["--quick", "--only", "averaging", "--output", str(tmp_path), *options])
        assert list(found) == ["averaging"]
        return found["averaging"]["full"].pooled.tolist()

    first, file = errors(), tmp_path / "averaging.jsonl"
    assert len(set(first)) == 4
    whole = file.read_text()
    file.write_text(whole[:-20])
    assert errors("--reuse") == first
    assert file.read_text().splitlines()[0] == whole.splitlines()[0] and len(file.read_text().splitlines()) == 2
    assert errors("--reuse", "--seed", "1") != first
    assert errors("--jobs", "2") == first


def test_a_count_of_zero_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--repetitions", "0"])
    assert "at least 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("plant", "case"),
    [
        (TOY, "toy_paper"),
        (TOY_FREE, "toy_paper"),
        (TOY_UNSTABLE, "toy_unstable"),
        (STRUCTURED, "structured_paper"),
        (PENDULUM, "pendulum"),
    ],
)
def test_the_plants_are_the_reference_cases(plant, case):
    assert plant.optimal_cost == pytest.approx(EXPECTED[f"{case}/problem.toml"]["true_optimal_cost"], rel=1e-7)


def test_rollouts_pair_each_state_with_its_noise_and_successor():
    log = rollouts(TOY, 3, 5, np.random.default_rng(0), gain=(-0.5, -0.2), dither=35, initial=(1, 1))
    assert np.allclose(np.einsum("ija,nj,na->ni", TOY.tensor, log.z, log.noise), log.x_next)
    assert (log[::5].z[:, :2] == 1).all()


def test_averaging_is_exact_on_exact_moments():
    # Four rollouts, placed by two orthogonal sign patterns, have the true mean and second moment at every step.
    rng, steps = np.random.default_rng(0), 12
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    input_mean, input_variance = rng.standard_normal(steps), rng.uniform(0.1, 1, steps)
    mean, moment, x = np.ones(2), np.ones((2, 2)) + np.eye(2), []
    for t in range(steps + 1):
        x.append(mean + signs @ np.linalg.cholesky(moment - np.outer(mean, mean)).T)
        if t < steps:
            z = np.append(mean, input_mean[t])
            z_moment = np.outer(z, z) + np.diag([0, 0, input_variance[t]])
            z_moment[:2, :2] = moment
            mean, moment = XING.nominal @ z, XING.operator(z_moment)
    exact = Rollouts(np.stack(x, axis=1), np.zeros((4, steps)), input_mean, input_variance)
    assert XING.operator_error(averaged_operator(exact)) < 1e-9


def test_lqr_for_the_upper_moment_is_what_certify_gives():
    trial = new_trial()
    samples = restarts(TOY, 500, trial.rng)
    short, exact = trial.certify_upper_moment("toy", TOY, samples), trial.certify("toy", TOY, samples, "hoeffding")
    assert short.gain == pytest.approx(exact.gain, abs=1e-4)
    assert short.cost.upper == pytest.approx(exact.cost.upper, rel=1e-3)


def test_the_bound_alone_does_not_count_as_a_learned_certificate():
    trial = new_trial()
    samples = restarts(TOY_FREE, 30, trial.rng)
    assert certkit.certify(TOY_FREE.learned(samples.columns, "hoeffding"))
    assert trial.certify("free", TOY_FREE, samples, "hoeffding") is None


def test_false_answers_and_objections_are_counted():
    trial = new_trial()
    samples, other = restarts(TOY, 1000, trial.rng), replace(TOY, covariance=10 * TOY.covariance)
    trial.certify("another plant", other, samples, "anytime")
    trial.identify("another plant", 1000, other.learned(samples.columns, "anytime"), other.moment)
    trial.certify("past the bound", TOY, Samples(samples.z, 5 * samples.x_next, samples.noise), "anytime")
    found = results_of(trial)
    assert [found.tally(check) for check in (BOUND_MISSED, RADIUS_MISSED, OBJECTED)] == [(1, 1), (1, 1), (1, 3)]
    assert any("past the bound" in words for words in found.incidents)


def test_a_missing_value_counts_against_the_median():
    series = Series({10: [1, math.inf, math.inf], 100: [1e-2, 1e-3, math.inf], 1000: [1e-3] * 3})
    assert series.median.tolist() == [math.inf, 1e-2, 1e-3]
    assert series.share_finite == pytest.approx([1 / 3, 2 / 3, 1])
    assert series.slope(0) == pytest.approx(-1)


def index_rows():
    table = PAGE.read_text(encoding="utf-8").split("## From the paper to the code")[1]
    rows = [line.strip("|").split("|") for line in table.splitlines() if line.startswith("| `")]
    return [[re.findall(r"`(.+?)`", cell) for cell in row] for row in rows]


def resolved(name):
    module, *attributes = name.split(".")
    found = importlib.import_module(module)
    for attribute in attributes:
        found = getattr(found, attribute, None) or importlib.import_module(f"{found.__name__}.{attribute}")
    return found


def test_the_index_names_functions_and_tests_that_exist():
    rows = index_rows()
    assert len(rows) > 20
    for labels, _, functions, tests in rows:
        assert functions and tests, labels
        for name in functions:
            assert callable(resolved(name if name.startswith("examples.") else f"certkit.{name}")), name
        for name in tests:
            file, function = name.split("::")
            assert f"\ndef {function}(" in (ROOT / "tests" / file).read_text(encoding="utf-8"), name
