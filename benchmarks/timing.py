"""Running a case and its baseline, each in a process of its own, and what came of the comparison."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Timed:
    seconds: float
    peak_bytes: int
    """The greatest resident size of the process."""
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
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{' '.join(map(str, arguments))} failed:\n{errors.read()}")
        return Timed(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), output.read())


def lgd(*arguments: str | Path) -> Timed:
    return command(Path(sys.executable).with_name("lgd"), *arguments)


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
