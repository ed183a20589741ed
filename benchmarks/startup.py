"""`certkit verify` on a small certificate, against importing its two libraries."""

from pathlib import Path

from benchmarks.measure import certkit, duration, python, table

CERTIFICATE = Path(__file__).parent.parent / "examples/certificates/suspension.cert.json"


def main() -> None:
    verify = certkit("verify", CERTIFICATE, repeats=15, cpu=True)
    imports = python("-c", "import numpy, flint", repeats=15, cpu=True)
    row = duration(verify.seconds), duration(imports.seconds), f"{verify.seconds / imports.seconds:.2f}"
    table(["`certkit verify`, the suspension", '`python -c "import numpy, flint"`', "Ratio (target: 2)"], [row])
