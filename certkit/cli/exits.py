"""Every way in which a command ends, and its exit code. Only a finished command gives 0, 1 or 3."""

import os
import traceback
from collections.abc import Sequence
from contextlib import suppress

from certkit.checker.errors import InputError
from certkit.cli import streams

UNUSABLE = 2
INTERNAL = 70
INTERRUPTED = 130
CLOSED_PIPE = 141


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code."""
    try:
        with streams.notices():
            return _dispatch(list(arguments))
    except KeyboardInterrupt:
        code, reason = INTERRUPTED, "interrupted"
    except streams.ClosedPipe:
        return CLOSED_PIPE
    except InputError as error:
        code, reason = UNUSABLE, str(error)
    except MemoryError:
        code = UNUSABLE
        reason = "out of memory; use fewer jobs, a smaller problem or a larger machine"
    except BaseException as error:  # Also a library's SystemExit, and the panic of a solver written in Rust.
        if os.environ.get("CERTKIT_TRACEBACK"):
            traceback.print_exc()
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        code = INTERNAL
        reason = f"internal error, which decides nothing: {cause}. CERTKIT_TRACEBACK=1 shows where"
    streams.complain(reason)
    if "--json" in arguments:
        with suppress(streams.ClosedPipe, InputError):
            streams.say_json({"verdict": None, "reason": reason})
    return code


def _dispatch(arguments: list[str]) -> int:
    match [word for word in arguments if word not in ("--json", "--explain")]:
        # Setting up Typer takes longer than checking a small certificate, so this one form does without it.
        case ["verify", certificate] if arguments[0] == "verify" and certificate and not certificate.startswith("-"):
            from certkit.cli import actions

            return actions.verify(certificate, as_json="--json" in arguments, explain="--explain" in arguments)
        case _:
            from certkit.cli.parser import parse_and_run

            return parse_and_run(arguments)
