"""Running Coq on an exported folder.

Coq believes any compiled file that it finds, so it runs on a copy of the sources alone. What it compiled of the library
is kept in the user's cache, under a digest of those sources and of Coq's version.
"""

import hashlib
import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory

from certkit.checker.errors import InputError
from certkit.coq.folder import LIBRARY

INSTALL = "on Debian or Ubuntu, run `sudo apt-get install coq libcoq-bignums make`"
SOURCES = ["Makefile", *(f"{name}.v" for name in (*LIBRARY, "Witness", "Statement"))]
# No more files of the library than this can be compiled side by side.
JOBS = 2


def require_coq() -> None:
    for program in ("coqc", "make"):
        if shutil.which(program) is None:
            raise InputError(f"--check needs {program}, which is not installed; {INSTALL}")


def check(folder: Path) -> tuple[list[str], str | None]:
    """The axioms that the theorems rest on; or none, and why Coq refused them."""
    try:
        cache = _cache(folder)
        run = _make(folder, cache, is_reusing=True)
        # Coq names a compiled file that is damaged, or older than its own libraries.
        if run.returncode and cache and re.search(r"\w\.vo\b(?!\])", run.stderr):
            run = _make(folder, cache, is_reusing=False)
    except OSError as error:
        raise InputError(f"{folder}: cannot run Coq on a copy of the folder: {error.strerror or error}") from error
    if run.returncode == 0 and "Axioms:" in run.stdout:
        return re.findall(r"^(?!Axioms:)([A-Za-z_][\w.']*)(?= :|$)", run.stdout, flags=re.MULTILINE), None
    if re.search(r"Cannot find a physical path[^.]*Bignums", run.stderr):
        raise InputError(f"--check needs Coq's library Bignums, which is not installed; {INSTALL}")
    return [], " ".join(run.stderr.split())[:300]


def _cache(folder: Path) -> Path | None:
    """None for a user without a home."""
    digest = hashlib.sha256(subprocess.run(["coqc", "--version"], capture_output=True).stdout)
    for name in LIBRARY:
        digest.update(hashlib.sha256((folder / f"{name}.v").read_bytes()).digest())
    for root in (os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")):
        if os.path.isabs(root):
            return Path(root) / "certkit" / "coq" / digest.hexdigest()
    return None


def _make(folder: Path, cache: Path | None, is_reusing: bool) -> subprocess.CompletedProcess[str]:
    # An outer make would hand down its flags, among them those that skip commands or ignore their failure.
    handed_down = ("MAKEFLAGS", "GNUMAKEFLAGS", "MAKEFILES")
    environment = {name: value for name, value in os.environ.items() if name not in handed_down}
    with TemporaryDirectory(prefix="certkit-coq-") as scratch:
        copy = Path(scratch)
        for name in SOURCES:
            shutil.copyfile(folder / name, copy / name)
        reused = set()
        # In the library's order, so that none is older than what it needs.
        for name in (f"{module}.vo" for module in LIBRARY):
            if cache and is_reusing:
                with suppress(OSError):
                    shutil.copyfile(cache / name, copy / name)
                    reused.add(name)
        run = subprocess.run(
            ["make", "-s", f"-j{JOBS}"], cwd=copy, env=environment, capture_output=True, text=True, errors="replace"
        )
        for name in (f"{module}.vo" for module in LIBRARY):
            if cache and name not in reused and (copy / name).is_file():
                with suppress(OSError):  # Without a cache the next check only takes longer.
                    _keep(copy / name, cache)
    return run


def _keep(compiled: Path, cache: Path) -> None:
    """Whole or not at all, since another check may be reading."""
    cache.mkdir(mode=0o700, parents=True, exist_ok=True)
    with NamedTemporaryFile(dir=cache, delete=False) as kept:
        kept.write(compiled.read_bytes())
    os.replace(kept.name, cache / compiled.name)
