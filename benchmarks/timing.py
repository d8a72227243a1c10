"""Running a case and its baseline, each in a process of its own, and what came of the comparison."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

# A process starts with its parent's peak memory on record, so the parent must be a small one.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


@dataclass(frozen=True, slots=True)
class Timed:
    seconds: float
    peak_bytes: int
    """The greatest resident size of the process, together with those that it started."""
    output: str


@dataclass(frozen=True, slots=True)
class Comparison:
    case: str
    ours: Timed
    baseline_seconds: float
    target: float | None
    """The greatest ratio of our time to the baseline's. Below 0.1, it is shown as so many times faster."""
    most_bytes: int | None = None


def command(*arguments: str | Path) -> Timed:
    """Raises if the command fails."""
    launch, together = [sys.executable, "-S", "-c", _LAUNCHER, *arguments], 0
    with subprocess.Popen(launch, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while True:
            with suppress(subprocess.TimeoutExpired):
                output, errors = process.communicate(timeout=0.25)
                break
            with suppress(psutil.Error):
                started = psutil.Process(process.pid).children(recursive=True)
                together = max(together, sum(one.memory_info().rss for one in started))
    if process.returncode:
        raise RuntimeError(f"{' '.join(map(str, arguments))} failed:\n{errors}")
    seconds, peak = errors.split()[-2:]
    return Timed(float(seconds), max(together, int(peak) * (1 if sys.platform == "darwin" else 1024)), output)


def lgd(*arguments: str | Path) -> Timed:
    return command(Path(sys.executable).with_name("lgd"), *arguments)


def import_dagster() -> Timed:
    return command(sys.executable, "-c", "import dagster")


def isolated(function: Callable[..., float], *arguments: str | Path) -> Timed:
    """For a function of a module that takes texts and returns the seconds that count, so that imports do not."""
    call = f"import sys, {function.__module__} as m; print(m.{function.__name__}(*sys.argv[1:]))"
    timed = command(sys.executable, "-c", call, *arguments)
    *output, seconds = timed.output.splitlines()
    return Timed(float(seconds), timed.peak_bytes, "\n".join(output))


def in_turns(ours: Callable[[], Timed], baseline: Callable[[], Timed], times: int) -> tuple[Timed, Timed]:
    """The median run of each. They take turns, so that a busy spell of the machine falls on both."""
    runs = [(ours(), baseline()) for _ in range(times)]
    first, second = (sorted(side, key=lambda run: run.seconds)[times // 2] for side in zip(*runs, strict=True))
    return first, second


def require_same(agree: object, what: str) -> None:
    if not agree:
        raise RuntimeError(f"The case and its baseline differ in {what}, so their times cannot be compared.")
