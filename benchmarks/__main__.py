"""`make bench`: each case beside its baseline, as the table in docs/performance.md."""

import argparse
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import call_reports, commands, engine, fitting, refresh, small_refreshes, tapes
from benchmarks.timing import Comparison


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "groups", nargs="*", help="Any of engine, refresh, tapes, small, call_reports, commands, fitting."
    )
    parser.add_argument("--scale", type=float, default=1, help="The share of the full size of the large cases.")
    options = parser.parse_args()
    groups: dict[str, Callable[[Path], Iterator[Comparison]]] = {
        "engine": partial(engine.cases, scale=options.scale),
        "refresh": partial(refresh.cases, scale=options.scale),
        "tapes": partial(tapes.cases, scale=options.scale),
        "small": small_refreshes.cases,
        "call_reports": call_reports.cases,
        "commands": commands.cases,
        "fitting": fitting.cases,
    }
    if unknown := set(options.groups) - set(groups):
        parser.error(f"there is no group {unknown.pop()}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}\n")
    print("| case | seconds | baseline | ratio | peak memory | target | met |\n|---|--:|--:|--:|--:|--:|---|")
    for name in options.groups or groups:
        with tempfile.TemporaryDirectory() as folder:
            for comparison in groups[name](Path(folder)):
                print(_row(comparison), flush=True)


def _row(found: Comparison) -> str:
    ratio, target, most = found.ours.seconds / found.baseline_seconds, found.target, found.most_bytes

    def shown(value: float) -> str:
        return f"{1 / value:.0f}× faster" if target and target < 0.1 else f"{round(value, 2):.3g}×"

    met = {"time": target is None or ratio <= target, "memory": most is None or found.ours.peak_bytes <= most}
    missed = " and ".join(name for name in met if not met[name])
    targets = ([shown(target)] if target else []) + ([f"{most / 2**30:g} GiB"] if most else [])
    cells = [
        found.case,
        f"{found.ours.seconds:.3g}",
        f"{found.baseline_seconds:.3g}",
        shown(ratio),
        f"{found.ours.peak_bytes / 2**30:.2f} GiB",
        ", ".join(targets),
        f"no: {missed}" if missed else "yes" if targets else "",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
