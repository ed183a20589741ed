"""The exported folder and its files."""

import re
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
    "Equations",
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
    "Ratios",
)
AXIOMS_OF_THE_REALS = (
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
    "Classical_Prop.classic",
)
# For OCaml's garbage collector. Coq's own settings take a fifth longer on files as short as these, and more memory.
COLLECTOR = "s=1M,o=400,h=32M,a=2"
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
    files = {f"{name}.v": (library_folder() / f"{name}.v").read_text(encoding="utf-8") for name in LIBRARY}
    files |= {"Witness.v": _witnesses(theorems), "Statement.v": _statement(title, stated, theorems, declined)}
    files = {"Makefile": _makefile(files)} | files  # First, since it marks the folder as ours.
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


def _makefile(sources: dict[str, str]) -> str:
    needs = {
        name.removesuffix(".v"): " ".join(re.findall(r"^From Certkit Require (?:\w+port )?(.*)\.$", text, re.MULTILINE))
        for name, text in sources.items()
    }
    compiled = {name: " ".join(f"{other}.vo" for other in others.split()) for name, others in needs.items()}
    order = "\n".join(f"{name}.vo: {others}" for name, others in compiled.items() if others and name != "Statement")
    return f"""{MARK} `make` checks the theorems of Statement.v, and prints the axioms that they rest on.
# In a folder that someone else gave you, run `make clean` first. It needs Coq and its library Bignums.
COQC = coqc -q -noglob -Q . Certkit
export OCAMLRUNPARAM = {COLLECTOR}
# The axioms of Coq's own library for the real numbers, and for machine integers. Any other fails the check.
REALS = {"|".join(AXIOMS_OF_THE_REALS).replace(".", "[.]")}
INTEGERS = (PrimInt63|Uint63|Uint63Axioms)[.][A-Za-z0-9_]+

.PHONY: check clean
check: {compiled["Statement"]}
\t$(COQC) Statement.v > axioms.txt
\t@cat axioms.txt
\t@grep -q '^Axioms:' axioms.txt || {{ echo 'Statement.v does not print its axioms.' >&2; exit 1; }}
\t@! grep -Ev '^( |$$|Axioms:$$|($(REALS)|$(INTEGERS))( :|$$))' axioms.txt | sed 's/^/Unexpected axiom: /' | grep . >&2

clean:
\trm -f *.vo *.vok *.vos .*.aux .*.cache axioms.txt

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
    words = ["Blocks", "Equations"] if stated.sides else ["Blocks"]
    trusted = "Meaning.v, Blocks.v and Equations.v" if stated.sides else "Meaning.v and Blocks.v"
    proofs = sorted({"Checks", "Witness", *(theorem.module for theorem in theorems.values())})
    parts = [
        comment(f"Title: {title}") + "\n" + comment(f"{trusted} define every word that is used here."),
        f"From Certkit Require Import {' '.join(words)}.\nFrom Certkit Require {' '.join(proofs)}.\n{SCOPES}",
        *stated.definitions,
    ]
    for name, theorem in theorems.items():
        claim = f"throughout parameters ({theorem.claim})" if theorem.is_throughout else theorem.claim
        proof = f"Proof. apply ({theorem.module}.{theorem.lemma} Witness.{name}). Checks.computed. Qed."
        parts.append(f"{comment(theorem.meaning)}\nTheorem {name} : {claim}.\n{proof}")
    remarks = [f"Assumed: {sentence}" for sentence in stated.hypotheses]
    remarks += [f"Not covered: {key}, since {reason}." for key, reason in declined.items()]
    parts.append("\n".join(map(comment, remarks)))
    parts.append(f"Definition theorems := ({', '.join(theorems)}).\nPrint Assumptions theorems.")
    return "\n\n".join(parts) + "\n"
