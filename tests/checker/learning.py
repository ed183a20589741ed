"""Hand-built certificates for learned models: sums over an imagined log, and the oracle's confidence set for them."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from tests.checker.builder import Json, certificate, edit, eye, rows
from tests.forgery.numerics import mp
from tests.forgery.sets import Region, logged_modes

LEVEL = 3


def short(x: Any, factor: Any = 1) -> Fraction:
    return Fraction(mp.nstr(x * mp.mpf(factor), 8))


def logged(nominal: Any, modes: Sequence[Any], log: Sequence[tuple[str, str]], method: str, **more: Any) -> Json:
    """A learned model with r = 2 and no claim. Each (Aᵢ, wᵢ) of the log stands for 100,000 samples."""
    additive, count, r, unit = more.pop("additive", None), 100_000, 2, 2 ** (40 if method == "anytime" else 80)
    errors = ["1e-9"] * len(rows(modes[0])[0])
    noise = {"kind": "learned", "bound": str(r), "confidence": "0.9", "method": method, "measurement_error": errors}
    document = edit(certificate(nominal, modes=modes, noise=noise, **more), "problem.additive", additive)
    acts = (logged_modes(document["problem"]) != 0).any(axis=2)
    pairs = [(a, b) for a, b in combinations_with_replacement(range(len(modes)), 2) if a == b or any(acts[a] & acts[b])]
    fractions = np.vectorize(Fraction, otypes=[object])
    f = np.array([[fractions(rows(A))[pair] for pair in pairs] for A, _ in log]) * unit
    c = np.array([fractions(rows(A)) @ fractions(w.split()) for A, w in log]) * unit / r
    totals = {"A": f.sum(axis=0), "c": c.sum(axis=0), "AA": f.T @ f, "cc": c.T @ c}
    sums = {name: (total * count).astype(str).tolist() for name, total in totals.items()}
    data = {
        "samples": str(count * len(log)),
        "fingerprint": "7",
        "objections": [],
        "leverage": None if method == "anytime" else {"moment": "0.003", "mean": "0.002"},
        "sums": sums | {"error_moment": str(unit // 64), "error_mean": str(unit // 16)},
    }
    return edit(document, "data", data)


def region_witness(document: Json, which: str) -> Json:
    """A witness that is within a part in 10,000 of the tightest round one, about an estimate that is a little off."""
    region = Region(document, which, LEVEL)
    k, least = region.k, region.spectrum[0]
    values = [str(short(mp.chop(x, 1e-30), 0.999)) for x in region.centre @ region.basis]
    witness: Json = {"estimate": values if which == "mean" else np.reshape(values, (k, k)).tolist()}
    if not region.anytime:
        witness["excitation"] = str(short(mp.sqrt(least), 0.9999))
        return witness | {"radius": str(short(region.least_radius(witness), 1.0001))}
    radius = region.least_radius(witness) * 1.00001
    size = (radius / mp.sqrt(least - region.ridge)) ** (2 if which == "mean" else 1)
    return witness | {"radius": str(short(radius)), "level": str(LEVEL), "shape": eye(k, short(size, 1.0001))}


def learned(document: Json, *claims: Json) -> Json:
    """With a confidence set and these claims."""
    witness: Json = {"moment": region_witness(document, "moment")}
    if document["problem"]["nominal"] is not None:
        witness |= {"mean": region_witness(document, "mean"), "split": "1/4", "lower_split": "1/50"}
    return edit(document, "confidence_set", witness, "claims", list(claims))
