"""Certificates of each form of confidence set. The logs are simulated."""

from pathlib import Path

import certkit

SAMPLES = Path(__file__).parents[1] / "samples"
STORED = {
    "nominal": SAMPLES / "anytime.cert.json",
    "additive": SAMPLES / "anytime_additive.cert.json",
    "all_random": SAMPLES / "hoeffding.cert.json",
    "ball": SAMPLES / "hoeffding_nominal.cert.json",
    "chernoff": SAMPLES / "second" / "learned_loose.cert.json",
}


def partly_seen(folder):
    """A mode for each entry of [A, B]: no log shows 3 of the 21 directions of the second moment."""
    model = {"A": [[0.5, 0.2], [0, 0.4]], "B": [[0], [1]], "modes": "free", "states": ["p", "v"], "inputs": ["f"]}
    truth = {"model": model, "noise": {"variance": [0.01] * 6}}
    log = certkit.simulate(truth, steps=1, runs=600, seed=1)
    data = {"files": [log.columns], "method": "hoeffding"}
    result = certkit.certify({"model": model, "noise": {"bound": 0.3}, "data": data}, margins=False)
    result.save(folder / "free.cert.json")
    return folder / "free.cert.json"
