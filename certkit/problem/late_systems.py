"""The delays of a MATLAB object, as the keys that state them exactly."""

from fractions import Fraction
from typing import Any

import numpy as np

from certkit.checker.errors import InputError, limit
from certkit.checker.loop.channels import MAX_DELAY
from certkit.problem.equations.plant import require_plain_names
from certkit.problem.schema import ModelSection
from certkit.problem.values.entries import entry

Delays = tuple[Fraction, ...]


def with_samples(parts: dict[str, Any], inputs: Delays, outputs: Delays, where: str) -> dict[str, Any]:
    """A discrete system whose delays are states, after its own."""
    limit(int(max(inputs + outputs, default=0)), MAX_DELAY, f"{where}: its delay in samples")
    if "den" in parts:
        return parts | {"den": [*parts["den"], *[0] * int(sum(inputs))]}
    a, b, c, d = _with_late_inputs(parts["A"], parts["B"], parts["C"], parts["D"], inputs)
    if any(outputs):
        a, c, b, d = (part.T for part in _with_late_inputs(a.T, c.T, b.T, d.T, outputs))
    return dict(zip("ABCD", (a, b, c, d)))


def _with_late_inputs(a: Any, b: Any, c: Any, d: Any, delays: Delays) -> tuple[Any, Any, Any, Any]:
    for i, samples in enumerate(delays):
        for _ in range(int(samples)):
            unit = np.eye(len(delays))[[i]]
            a = np.block([[a, b[:, [i]]], [np.zeros((1, len(a) + 1))]])
            c = np.hstack([c, d[:, [i]]])
            b, d = np.vstack([b * (1 - unit), unit]), d * (1 - unit)
    return a, b, c, d


def with_late_outputs(model: ModelSection, delays: Delays) -> ModelSection:
    """A continuous plant in matrices, as equations in which each output has its dead time."""
    n, m = np.shape(model.B)
    c, d = (np.eye(n), np.zeros((n, m))) if model.C is None else (model.C, model.D)
    sizes = {"states": ("x", n), "inputs": ("u", m), "outputs": ("y", len(c))}
    names = {key: getattr(model, key) or [f"{x}{i + 1}" for i in range(size)] for key, (x, size) in sizes.items()}
    require_plain_names(names)
    for key, (_, size) in sizes.items():
        if len(names[key]) != size:
            raise InputError(f"model.{key}: {len(names[key])} named, and the system has {size}; name each once")

    def total(row: np.ndarray) -> str:
        terms = zip(row.tolist(), names["states"] + names["inputs"])
        return " + ".join(f"{entry(factor)}*{name}" for factor, name in terms if factor) or "0"

    lines = [f"{name}' = {total(row)}" for name, row in zip(names["states"], np.hstack([model.A, model.B]))]
    for name, row, seconds in zip(names["outputs"], np.hstack([c, d]), delays):
        lines.append(f"{name} = dead_time({total(row)}, {entry(seconds)})" if seconds else f"{name} = {total(row)}")
    return model.model_copy(update=dict.fromkeys("ABCD") | names | {"equations": "\n".join(lines)})
