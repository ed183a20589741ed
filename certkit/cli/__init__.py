"""The command line: argument parsing and exit codes, nothing else."""

import sys
from typing import NoReturn


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its code."""
    try:
        from certkit.cli.exits import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = 130
    except Exception as error:  # Python's own exit code would be 1, which here means a proved refutation.
        print(f"certkit: cannot start: {error!a}", file=sys.stderr)
        code = 70
    sys.exit(code)
