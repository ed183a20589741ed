"""`python -m tests.released.record FILE`, in the root of a release, writes what that release promises."""

import inspect
import json
import re
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.released.surface import commands, named, objects, ran, signature, write_files

MODULES = ["certkit", "certkit.algebra", "certkit.identification", "certkit.symbolic", "certkit.testing"]
# The other classes are results, whose constructors are internal.
CONSTRUCTED = ["certkit:Problem", "certkit.algebra:CPOperator"]
# The manual has these words in another sense than the attributes that happen to bear them.
INTERNAL = {"bound", "count", "dt", "files", "index", "law", "logs", "rejected", "review"}
# Later lines read what earlier ones wrote.
RUNS = [
    "--version",
    "init new.toml",
    "init good.toml",
    "init new.toml --force",
    "certify good.toml --json",
    "certify bad.toml --json",
    "certify learned.toml --json",
    "certify open.toml --json",
    "certify broken.toml --json",
    "certify good.toml --no-such-flag",
    "verify good.cert.json --json",
    "verify bad.cert.json",
    "verify open.cert.json",
    "verify learned.cert.json --problem learned.toml --json",
    "verify good.cert.json --problem bad.toml",
    "verify forged/good.cert.json --json",
    "verify absent.cert.json",
    "report good.cert.json -o good.md",
    "report bad.cert.json -o bad.md",
    "report forged/good.cert.json -o forged.md",
    "check good.toml --baseline stored --json",
    "check good.toml --baseline stored --update --json",
    "check good.toml --baseline stored --tolerance 2% --junit gate.xml",
    "check worse/good.toml --baseline stored --json",
    "check good.toml --baseline forged --json",
    "check bad.toml --json",
    "check open.toml",
    "check broken.toml --json",
    "identify learned.toml --json",
    "identify good.toml",
    "simulate good.toml -o log.csv --steps 5 --runs 2 --seed 1 --excitation 2 --initial 1 --distribution two-point",
    "threshold good.toml --json",
    "ranks learned.toml --json",
    "ranks other.toml --json",
    "ranks good.toml --against other.toml --json",
    "init state.new.toml --kind state",
    "init pid.new.toml --kind pid",
    "init observer.new.toml --kind observer",
    "init sampled.new.toml --kind sampled",
    "init network.new.toml --kind network",
    "init analogue.new.toml --kind analogue",
    "init learned.new.toml --kind learned",
    "init measured.new.toml --kind measured",
    "certify pid.toml --margins --effort 2 --json",
    "certify pid.toml --no-margins --explain -o few.json --report few.md",
    "certify bursts.toml --json",
    "certify measured.toml --no-margins --json",
    "verify pid.cert.json --explain",
    "verify measured.cert.json --problem measured.toml --json",
    "check pid.toml --baseline stored --update --json",
    "check pid.toml --baseline stored --strict --json",
    "check pid.toml --margins",
    "identify unfitted.toml --json",
    "simulate pid.toml -o pid.csv --steps 5",
    "threshold pid.toml --parameter gain --json",
    "certify firmware.toml --no-margins --json",
    "certify tuned.toml --no-margins --json",
    "certify late.toml --no-margins --json",
    "simulate firmware.cert.json --scenario step.overshoot -o step.csv",
    "compare gain.toml right.csv --json",
    "compare gain.toml wrong.csv --at-rest --tolerance 0.01 --junit compared.xml --json",
    "check tuned.toml",
    "coq good.cert.json -o good_coq --json",
    "coq late.cert.json -o late_coq --json",
    "coq forged/good.cert.json -o forged_coq --json",
]


def record():
    manual = "\n".join(page.read_text("utf-8") for page in Path("docs").glob("*.md"))
    code = " ".join(re.findall(r"`+([^`]+)`+", manual))
    documented = set(re.findall(r"\b[A-Za-z]\w*", code)) - INTERNAL
    names = {module: sorted(import_module(module).__all__) for module in MODULES}
    paths = [f"{module}:{name}" for module in MODULES for name in names[module]]
    classes = [path for path in paths if inspect.isclass(named(path))]
    methods = [f"{path}.{name}" for path in classes for name in vars(named(path)) if name in documented]
    routines = [path for path in paths + methods if callable(named(path)) and path not in classes]
    with TemporaryDirectory() as folder, chdir(folder):
        write_files(Path(folder))
        attributes = {kind: sorted(documented.intersection(dir(found))) for kind, found in objects().items()}
        runs = {line: ran(line) for line in RUNS}
    signatures = {path: signature(named(path)) for path in sorted(routines + CONSTRUCTED)}
    return {"names": names, "signatures": signatures, "attributes": attributes, "commands": commands(), "runs": runs}


def written(sections):
    """An entry a line, so that two releases can be compared."""
    blocks = (
        f' "{name}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(x)}" for key, x in entries.items()) + "\n }"
        for name, entries in sections.items()
    )
    return "{\n" + ",\n".join(blocks) + "\n}\n"


if __name__ == "__main__":
    promised = written(record())
    with open(sys.argv[1], "x") as file:
        file.write(promised)
