"""True certificates for each rule and each kind of family. Most are exactly tight: any better bound is false."""

from tests.checker.builder import Json, bounded, certificate, edit, eye, known, leaf, lower, rows, split, upper
from tests.checker.learning import learned, logged


def running(*claims: Json, **changes: object) -> Json:
    """x⁺ = (1 + w)x + u with u = −x/2 and variance 1/4. Its rate is 1/2 and its cost 5/2."""
    settings: Json = {"modes": ["1 0"], "noise": known("1/4"), "gain": "-1/2"} | changes
    return certificate("1 1", *claims, **settings)


HALF = upper("rate_upper", "1/2")
SCALAR_LOG = [("1", "0.6"), ("1/2", "-0.4"), ("1", "-0.4"), ("1/2", "0.6")]  # mean 0.1, second moment 0.26
PAIR_LOG = [(A, w) for A in ("1 0; 0 0", "0 0; 0 1", "1/2 1/2; 1/2 1/2") for w in ("0.5 0.3", "-0.3 0.1", "0.1 -0.4")]
APART_LOG = [(A, w) for A in ("1 0; 0 1/2", "1/4 0; 0 1") for w in ("0.5 0.3", "-0.3 0.1", "0.1 -0.4")]

GENUINE = {
    "rate": running(HALF),
    "cost": running(HALF, upper("cost_upper", "5/2", "5/2"), lower("cost_lower", "5/2", "5/2"), rate="1/2", cost="5/2"),
    "cross term": running(upper("cost_upper", 3, "3/2"), N="1/2", X0=2),
    "margin": running(HALF, upper("noise_margin", "2.999")),
    "mean": running(upper("rate_upper", "13/16"), lower("rate_edge", "13/16"), noise=known("1/4", "1/4")),
    "correlated": running(upper("rate_upper", "7/16"), modes=["1 0", "0 1"], noise=known("1/4 1/8; 1/8 1/4")),
    "plain": certificate(None, upper("rate_upper", "1/2"), modes=[1], noise=known("1/4", "1/2")),
    "not normal": certificate("1/2 1; 0 1/2", upper("rate_upper", "1/2", "1 0; 0 16")),
    "unseen growth": certificate("1/2 0; 0 2", upper("cost_upper", "4/3", "4/3 0; 0 0"), Q="1 0; 0 0", cost=2),
    "additive": edit(running(HALF), "problem.additive", [["1"]]),
    "bounded plain": certificate(None, HALF, modes=["1/4", "1/4"], noise=bounded(2)),
    "bounded": certificate(
        "1/2",
        upper("rate_upper", "9/16", S=3),
        upper("cost_upper", "16/7", "16/7", S="48/7"),
        modes=[1],
        noise=bounded("1/4"),
    ),
    "tolerance": certificate("1 1", upper("rate_upper", "9/16", multipliers=3), gain="-1/2", tolerance="1/4"),
    "tolerance in cells": certificate(
        "1 1",
        upper("rate_upper", "9/16", tree=split(0, "-1/2", leaf(multipliers=4), leaf(multipliers=6))),
        gain="-1/2",
        tolerance="1/4",
    ),
    "tolerance on four entries": certificate(
        "0 0 1 0; 0 0 0 1",
        upper("rate_upper", "0.07", tree=split(1, 0, *[leaf(eye(2), multipliers="2 3; 4 2")] * 2)),
        gain="0 0; 0 0",
        tolerance="0.1",
    ),
    "corners": certificate("p*q", upper("rate_upper", "1/4"), box={"p": (-1, "1/2"), "q": (0, "1/2")}),
    "bump": certificate("3*p*(1-p)", upper("rate_upper", "9/16", tree=split(0, "1/2")), box={"p": (0, 1)}),
    "denominator": certificate("1/p", upper("rate_upper", "1/4"), box={"p": (2, 4)}),
    "negative denominator": certificate(
        None, upper("rate_upper", "1/2"), modes=[1], noise=known("-1/p"), box={"p": (-4, -2)}
    ),
    "everything varies": certificate(
        "p 1",
        upper("rate_upper", "0.81", tree=split(1, "-0.5", *[leaf(S=4, multipliers=20)] * 2)),
        lower("rate_edge", "0.49", parameters=1, gain="-0.45", mean="0.15", covariance=0),
        modes=["1 0"],
        noise=bounded("0.15"),
        gain="-0.5",
        tolerance="0.05",
        box={"p": ("0.5", 1)},
    ),
    "unstable": certificate("2 0; 0 1/2", lower("rate_lower", 4, "-1 0; 0 1", v="1 0")),
    "rotation": certificate("0 1; -1 0", lower("rate_edge", 1, "1 0; 0 1")),
    "indefinite edge": certificate("1 0; 0 1", lower("rate_edge", 1, "1 0; 0 -1")),
    "growth": certificate("2 0; 0 1/2", lower("rate_growth", 4, "1 0; 0 0")),
    "optimum": certificate("1 1", lower("optimal_cost_lower", 2, 2), R=2),
    "threshold": certificate("2 1", lower("not_stabilisable", v="1"), modes=["0 1"], noise=known("1/3")),
    "bad parameter": certificate("1/p", lower("rate_edge", 4, parameters="1/2"), box={"p": ("1/2", 2)}),
    "bad gain": certificate("1 1", lower("rate_edge", 1, gain=0), gain="-1/2", tolerance="1/2"),
    "bad noise": certificate("1/2", lower("rate_edge", 1, mean="1/2", covariance=0), modes=[1], noise=bounded("1/2")),
    "no set": edit(logged(None, ["1/4"], SCALAR_LOG, "anytime"), "claims", [upper("rate_upper", "1/4")]),
    "objection": edit(logged(None, ["1/4"], SCALAR_LOG, "anytime"), "data.objections", ["drift", "bound"]),
    "additive log": learned(
        logged(None, ["1", "0"], PAIR_LOG, "anytime", additive=rows("0; 1")), upper("rate_upper", "0.2")
    ),
    "unlinked modes": learned(
        logged(None, ["1 0; 0 0", "0 0; 0 1"], APART_LOG, "anytime"), upper("rate_upper", "0.25", eye(2))
    ),
    "half seen": learned(logged(None, ["1", "2"], PAIR_LOG, "anytime"), upper("rate_upper", "0.98")),
}
for method in ("anytime", "hoeffding"):
    GENUINE |= {
        f"{method} plain": learned(
            logged(None, ["1"], SCALAR_LOG, method), upper("rate_upper", "0.31"), lower("rate_growth", "0.21")
        ),
        f"{method} nominal": learned(
            logged("1 1", ["1 0"], SCALAR_LOG, method, gain="-1/2"),
            upper("rate_upper", "0.7", S=30),
            upper("cost_upper", "4.2", "4.2", S=120),
            upper("noise_margin", 2, S=30),
            lower("rate_growth", "0.5"),
            lower("cost_lower", "2.5", "2.5"),
            lower("optimal_cost_lower", "1.8", "1.8"),
        ),
        f"{method} pair": learned(
            logged("1 1", ["1 0", "0 1"], PAIR_LOG, method, gain="-1/2"), upper("rate_upper", "0.65", S=20)
        ),
        f"{method} hopeless": learned(logged("9 1", ["0 1"], SCALAR_LOG, method), lower("not_stabilisable", v="1")),
    }
