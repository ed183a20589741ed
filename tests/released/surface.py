"""Describes what a program can rely on: names, parameters, attributes, commands, flags, exit codes and JSON keys."""

import inspect
import io
import json
import re
import shutil
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path

import numpy as np
import typer

import certkit
from certkit.cli.exits import run
from certkit.cli.parser import app

SAMPLES = Path(__file__).parents[1] / "samples" / "second"
PLANT = '[model]\nA = 1\nB = 1\nmodes = [{{ A = 1 }}]\n[noise]\n{}\n[controller]\nK = {}\nlaw = "u = -Kx"\n{}'
DATA = '[data]\nfiles = ["run.csv"]'
PID = """
model = { time = "continuous", dt = 0.05, num = ["gain"], den = [0.5, 1] }
parameters = { gain = [4.9, 5.1] }
controller = { pid = { kp = 0.8, ki = 2 }, method = "tustin", law = "u = -Ky" }
sensor = { noise_rms = 0.1 }
require = { phase_margin = { limit = 30, id = "R1" }, rms = { y1 = 1 } }
"""
MEASURED = SAMPLES.joinpath("measured.toml").read_text().replace("K = 6", "K = 2")
FILES = {
    "good.toml": PLANT.format("variance = [0.25]", 0.5, "[require]\nrate = 0.9\ncost = 9"),
    "bad.toml": PLANT.format("variance = [0.25]", 0.1, ""),
    "worse/good.toml": PLANT.format("variance = [0.25]", 0.3, ""),
    "learned.toml": PLANT.format("bound = 0.9", 0.5, DATA),
    "open.toml": PLANT.format("bound = 500", 0.5, DATA),
    "other.toml": "[model]\nA = 1\nB = 1\nmodes = [{ B = 1 }, { B = 2 }]\n[noise]\nvariance = [1, 1]",
    "pid.toml": PID,
    "bursts.toml": SAMPLES.joinpath("bursts.toml").read_text(),
    "measured.toml": MEASURED,
    "unfitted.toml": re.sub("arx.*", "", MEASURED),
    "firmware.toml": (SAMPLES.parent / "third" / "firmware.toml").read_text(),
    "tuned.toml": (SAMPLES.parent / "third" / "tuned.toml").read_text(),
    "late.toml": (SAMPLES.parent / "third" / "dead_time.toml").read_text(),
    "gain.toml": 'model = { dt = 1, inputs = ["u"], outputs = ["y"] }\ncontroller = { K = 2, law = "u = -Ky" }',
    "right.csv": "y,u\n" + "".join(f"{y % 7},{-2 * (y % 7)}\n" for y in range(40)),
    "wrong.csv": "y,u\n" + "".join(f"{y % 7},{2 * (y % 7)}\n" for y in range(40)),
    "broken.toml": "[model",
    "forged/good.cert.json": "{}",
    "run.csv": "x1,u1,x1_next\n"
    + "".join(f"1,{u},{1 + u + w}\n" for u, w in np.random.default_rng(0).uniform(-0.2, 0.2, (400, 2))),
}


def signature(function):
    """Each parameter as its name, its kind and its default."""
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def named(path):
    module, _, name = path.partition(":")
    found = import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def commands():
    """Each command's arguments in order, and its options by every spelling."""

    def described(p):
        default = p.default if isinstance(p.default, str | int | float) else None
        return {"required": p.required, "default": default, "values": 0 if getattr(p, "is_flag", False) else p.nargs}

    main = typer.main.get_command(app)
    return {
        name: {
            "arguments": [described(p) for p in command.params if p.param_type_name == "argument"],
            "options": {flag: described(p) for p in command.params if p.param_type_name == "option" for flag in p.opts},
        }
        for name, command in {"": main, **main.commands}.items()
    }


def keys(value, path=""):
    """The path and the type of everything in a JSON value."""
    if isinstance(value, dict | list):
        parts = [(f".{key}", x) for key, x in value.items()] if isinstance(value, dict) else [("[]", x) for x in value]
        return {f"{path}: {type(value).__name__}"}.union(*(keys(x, path + step) for step, x in parts))
    kind = {type(None): "", int: ": number", float: ": number"}.get(type(value), f": {type(value).__name__}")
    return {path, path + kind}


def ran(line):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        code = run(line.split())
    return {"exit": code, "keys": sorted(keys(json.loads(out.getvalue()))) if "--json" in line else []}


def objects():
    """One of each kind of object that the API returns."""
    from certkit import algebra, identification, symbolic

    rng, tensor = np.random.default_rng(0), np.ones((1, 1, 1))
    z = rng.uniform(1, 2, (200, 1))
    samples = tensor, z, z * rng.uniform(-0.5, 0.5, z.shape), 1
    result, threshold = certkit.certify("good.toml"), symbolic.threshold("good.toml")
    ranks = symbolic.ranks("learned.toml", true_model="other.toml")
    enclosed = symbolic.threshold("pid.toml", parameter="gain")
    return {
        "Problem": certkit.load("good.toml"),
        "Result": result,
        "rejected Result": certkit.verify("forged/good.cert.json"),
        "Bounds": result.rate,
        "Estimate": certkit.identify("learned.toml"),
        "Log": certkit.simulate("good.toml", steps=3),
        "Threshold": threshold,
        "region": threshold.regions[0],
        "root": threshold.boundaries[0],
        "Ranks": ranks,
        "missing mode": ranks.missing[0],
        "observability": ranks.observability,
        "excitation": ranks.excitation,
        "measured Result": certkit.certify("measured.toml", margins=False),
        "proposal": certkit.identify("unfitted.toml"),
        "EnclosedThreshold": enclosed,
        "enclosed boundary": enclosed.boundaries[0],
        "Comparison": certkit.compare("gain.toml", "wrong.csv"),
        "CPOperator": algebra.CPOperator([[[0.5]]]),
        "MomentEstimate": identification.estimate_moment(*samples),
        "MeanEstimate": identification.estimate_mean(*samples),
        "StructuredEstimate": identification.estimate_structured([[0]], *samples),
    }


def write_files(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    shutil.copy(SAMPLES / "measured.csv.gz", folder)
