"""The long forgery campaign: python -m benchmarks.forgery. It exits 1 if a checker is found at fault."""

from collections import Counter, defaultdict

from tests.checker.both import CODES
from tests.forgery.campaign import ORIGINALS, trials

FORGERIES_OF_EACH = 200


def main() -> None:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    failures = []
    for original in ORIGINALS:
        for trial in trials(original, FORGERIES_OF_EACH):
            accepted = trial.codes[0] in CODES.values()
            row = {
                "Forgeries": 1,
                "Refused": not accepted,
                "Accepted": accepted,
                "Checkers disagree": trial.codes[0] != trial.codes[1],
                "Accepted and false": bool(trial.falsehoods),
            }
            for name in (trial.mutation, "all"):
                counts[name].update({column: int(value) for column, value in row.items()})
            failures += [trial] * trial.failed
    print(f"Forgeries of {len(ORIGINALS)} genuine certificates. Those that are still true may be accepted.\n")
    print(f"| Last change | {' | '.join(counts['all'])} |\n|---|{'--:|' * len(counts['all'])}")
    for name in sorted(counts, key=lambda name: name == "all"):
        print(f"| {name} | {' | '.join(f'{count:,}' for count in counts[name].values())} |")
    if failures:
        raise SystemExit("\n".join(map(str, failures)))


if __name__ == "__main__":
    main()
