"""The forgery campaign on scenarios, with ways to tamper with them."""

from fractions import Fraction
from functools import partial
from random import Random

from tests.checker.both import content_of
from tests.checker.builder import replaced, sealed
from tests.checker.timed import timed
from tests.forgery import campaign, mutations
from tests.forgery.mutations import STEPS, is_number, pick
from tests.forgery.timed_oracle import falsehoods

LINES = ["y", "u", "x", "sum", "u (2)"]


def moved(word, rng):
    return str(Fraction(word) + rng.choice([1, -1]) * rng.choice(STEPS[:-1]))


def claim_more(document, rng, _):
    """Move one bound, or claim another limit."""
    place, claim = pick(document, rng, lambda at, x: at[0] == "claims" and len(at) == 2 and "bounds" in x)
    if rng.random() < 0.2 or not claim["bounds"]:
        return replaced(document, (*place, "reached" if "at" in claim else "never"), [rng.choice(LINES)])
    figure = rng.choice(list(claim["bounds"]))
    return replaced(document, (*place, "bounds", figure), moved(claim["bounds"][figure], rng))


def claim_one_figure(document, rng, _):
    """So that a further change is not refused for the sake of another."""
    place, claim = pick(document, rng, lambda at, x: at[0] == "claims" and len(at) == 2 and "bounds" in x)
    kept = dict(rng.sample(list(claim["bounds"].items()), min(1, len(claim["bounds"]))))
    return document | {"claims": [claim | {"bounds": {figure: moved(x, rng) for figure, x in kept.items()}}]}


def change_a_plan(document, rng, _):
    """A coarser or shorter enclosure must not let a claim through that a finer one would refuse."""
    place, plan = pick(document, rng, lambda _, x: isinstance(x, dict) and "samples" in x)
    key = rng.choice(list(plan))
    return replaced(document, (*place, key), rng.choice(["0", "1", "2", "3", str(2 * Fraction(plan[key]))]))


def change_the_scenario(document, rng, _):
    """Move a number in it, make a range of a step, or require what is nearly claimed."""
    place, word = pick(document, rng, lambda at, x: at[:2] == ("problem", "scenarios") and is_number(at, x))
    bounds = [pair for claim in document["claims"] for pair in claim.get("bounds", {}).items()]
    if bounds and rng.random() < 0.3:
        figure, bound = rng.choice(bounds)
        return replaced(document, (*place[:3], "require", figure), rng.choice([bound, moved(bound, rng)]))
    is_step = place[3] in ("start", "signals") and len(place) == 5
    return replaced(document, place, [word, moved(word, rng)] if is_step and rng.random() < 0.5 else moved(word, rng))


def change_a_dead_time(document, rng, others):
    """Make the input late, or watch a new line that reads it late and feeds nothing."""
    problem, time = document["problem"], rng.choice(["0", "1e-9", "0.25", "0.3", "0.5", "1"])
    if "equations" not in problem or rng.random() < 0.5:
        return replaced(document, ("problem", "dead_time"), [time])
    document = replaced(document, ("problem", "equations"), problem["equations"] + f"\nseen = dead_time(u, {time})")
    document = replaced(document, ("problem", "scenarios", "s", "require", "max.seen"), "9")
    place, _ = pick(document, rng, lambda at, _: at[-1] == "bounds")
    document = replaced(document, (*place, "max.seen"), rng.choice(["0.5", "1.1", "3"]))
    return mutations.change_the_loop(document, rng, others) if rng.random() < 0.3 else document


GENTLE = [claim_one_figure, change_a_plan]
MUTATIONS = [
    claim_more,
    *GENTLE,
    change_the_scenario,
    change_a_dead_time,
    mutations.change_a_number,
    mutations.change_the_loop,
    mutations.change_a_signal,
    mutations.change_a_word,
    mutations.drop,
    mutations.swap,
    mutations.repeat,
]


def forge(original: str, number: int) -> tuple[str, bytes]:
    rng, genuine, mutation = Random(f"{original} {number}"), timed()[original], MUTATIONS[number % len(MUTATIONS)]
    while True:
        document = genuine
        for gentle in GENTLE:
            document = gentle(document, rng, []) if rng.random() < 0.4 else document
        forged = mutation(document, rng, [])
        if isinstance(forged, dict) and rng.random() < 0.9:
            forged = sealed(forged)
        if forged != genuine:
            return mutation.__name__.replace("_", " "), content_of(forged)


trials = partial(campaign.trials, forge=forge, falsehoods=falsehoods)
