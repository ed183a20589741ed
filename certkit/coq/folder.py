"""The exported folder: its files, and running Coq on them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from certkit.checker.errors import InputError
from certkit.coq.statement import StatedLoop
from certkit.coq.text import comment
from certkit.coq.theorems import CoqTheorem
from certkit.files import write_atomically

# Each needs only those before it.
LIBRARY = (
    "Meaning",
    "Blocks",
    "Matrices",
    "Numbers",
    "Box",
    "Elimination",
    "Solutions",
    "Lyapunov",
    "Sums",
    "Laws",
    "Possible",
    "Noise",
    "Checks",
)
INSTALL = "on Debian or Ubuntu, run `sudo apt-get install coq libcoq-bignums make`"
MARK = "# Written by certkit coq."
SCOPES = "Open Scope string_scope. Open Scope list_scope. Open Scope Q_scope. Open Scope term_scope."


def library_folder() -> Path:
    """A wheel has the library inside this package, and a checkout beside the other proofs."""
    here = Path(__file__).resolve().parent
    return here / "library" if (here / "library").is_dir() else here.parents[1] / "proofs" / "coq"


def admit_folder(folder: Path) -> None:
    """Raise `InputError` unless writing there can replace only an earlier export."""
    try:
        if not folder.exists():
            return
        if not folder.is_dir():
            raise InputError(f"{folder}: this is a file; name a folder")
        makefile = folder / "Makefile"
        is_ours = makefile.is_file() and makefile.read_bytes().startswith(MARK.encode())
        if not is_ours and any(folder.iterdir()):
            raise InputError(f"{folder}: this folder holds other files; name a new or an empty one")
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot read the folder: {getattr(error, 'strerror', None) or error}") from error


def write(
    folder: Path, title: str, stated: StatedLoop, theorems: dict[str, CoqTheorem], declined: dict[str, str]
) -> None:
    files = {"Makefile": _makefile()}
    files |= {f"{name}.v": (library_folder() / f"{name}.v").read_text(encoding="utf-8") for name in LIBRARY}
    files |= {"Witness.v": _witnesses(theorems), "Statement.v": _statement(title, stated, theorems, declined)}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A file that stays as it is keeps its date, so that make does not compile the library again.
        kept = {
            name
            for name, text in files.items()
            if (folder / name).is_file() and (folder / name).read_bytes() == text.encode()
        }
    except OSError as error:
        raise InputError(f"{folder}: cannot write the folder: {error.strerror or error}") from error
    for name in (name for name in files if name not in kept):
        write_atomically(folder / name, files[name])


def require_coq() -> None:
    for program in ("coqc", "make"):
        if shutil.which(program) is None:
            raise InputError(f"--check needs {program}, which is not installed; {INSTALL}")


def check(folder: Path) -> tuple[list[str], str | None]:
    """The axioms that the theorems rest on; or none, and why Coq refused them."""
    # An outer make would hand down its flags, among them those that skip commands or ignore their failure.
    environment = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "GNUMAKEFLAGS")}
    run = subprocess.run(
        ["make", "-s", "-f", "Makefile"], cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if run.returncode == 0 and "Axioms:" in run.stdout:
        return re.findall(r"^(?!Axioms:)([A-Za-z_][\w.']*)(?= :|$)", run.stdout, flags=re.MULTILINE), None
    if re.search(r"Cannot find a physical path[^.]*Bignums", run.stderr):
        raise InputError(f"--check needs Coq's library Bignums, which is not installed; {INSTALL}")
    return [], " ".join(run.stderr.split())[:300]


def _makefile() -> str:
    names = [*LIBRARY, "Witness"]
    order = "\n".join(f"{later}.vo: {earlier}.vo" for earlier, later in zip(names, names[1:]))
    return f"""{MARK} `make` checks the theorems of Statement.v, and prints the axioms that they rest on.
# In a folder that someone else gave you, run `make clean` first. It needs Coq and its library Bignums.
COQC = coqc -q -noglob -Q . Certkit

.PHONY: check clean
check: Witness.vo
\t$(COQC) Statement.v

clean:
\trm -f *.vo *.vok *.vos .*.aux .*.cache

%.vo: %.v
\t$(COQC) $<

{order}
"""


def _witnesses(theorems: dict[str, CoqTheorem]) -> str:
    head = [
        comment("What the search found. Nothing here is trusted: a wrong number makes a check fail."),
        f"From Coq Require Import Uint63.\nFrom Certkit Require Import Checks.\n{SCOPES}",
    ]
    return (
        "\n\n".join([*head, *(f"Definition {name} :=\n{theorem.witness}." for name, theorem in theorems.items())])
        + "\n"
    )


def _statement(title: str, stated: StatedLoop, theorems: dict[str, CoqTheorem], declined: dict[str, str]) -> str:
    parts = [
        comment(f"Title: {title}") + "\n" + comment("Meaning.v and Blocks.v define every word that is used here."),
        f"From Certkit Require Import Blocks.\nFrom Certkit Require Checks Witness.\n{SCOPES}",
        *stated.definitions,
    ]
    for name, theorem in theorems.items():
        claim = f"throughout parameters ({theorem.claim})" if theorem.is_throughout else theorem.claim
        proof = f"Proof. apply (Checks.{theorem.lemma} Witness.{name}). Checks.computed. Qed."
        parts.append(f"{comment(theorem.meaning)}\nTheorem {name} : {claim}.\n{proof}")
    remarks = [f"Assumed: {sentence}" for sentence in stated.hypotheses]
    remarks += [f"Not covered: {key}, since {reason}." for key, reason in declined.items()]
    parts.append("\n".join(map(comment, remarks)))
    parts.append(f"Definition theorems := ({', '.join(theorems)}).\nPrint Assumptions theorems.")
    return "\n\n".join(parts) + "\n"
