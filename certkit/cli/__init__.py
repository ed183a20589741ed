"""The command line: argument parsing and exit codes, nothing else."""

import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its code."""
    code = 70  # Python's own code for an uncaught error is 1, which here means a proved refutation.
    try:
        from certkit.cli.exits import run
        from certkit.cli.native_exit import native_exit_becomes

        # More threads gain nothing at these sizes, and each costs time and memory as NumPy loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        with native_exit_becomes(code):
            code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = 130
    except Exception as error:
        print(f"certkit: internal error, which decides nothing: {error!a}", file=sys.stderr)
    finally:
        sys.exit(code)
