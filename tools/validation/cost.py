"""What a whole process costs."""

import json
import os
import resource
import subprocess
from dataclasses import dataclass

from .bench import Bench, Summary


@dataclass(frozen=True)
class Cost:
    seconds: float
    mib: float
    stdout: str

    @property
    def summary(self) -> Summary:
        summary: Summary = json.loads(self.stdout)
        return summary


def measure(bench: Bench, command: list[str]) -> Cost:
    """CPU time, and peak memory by GNU time: a child of Python's would start with Python's peak."""
    peak, before = bench.scratch / "peak", _children_seconds()
    core = str(max(os.sched_getaffinity(0)))
    words = ["taskset", "-c", core, "time", "-f", "%M", "-o", str(peak), *command]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return Cost(_children_seconds() - before, int(peak.read_text()) / 1024, done.stdout)


def bare_seconds(command: list[str]) -> float:
    """CPU time on one core, without the 2 ms of the programs that `measure` puts around it."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        before = _children_seconds()
        subprocess.run(command, capture_output=True, check=True)
        return _children_seconds() - before
    finally:
        os.sched_setaffinity(0, cores)


def in_turn(bench: Bench, commands: list[list[str]], rounds: int) -> list[Cost]:
    """Each command's quickest round."""
    costs = [[measure(bench, command) for command in commands] for _ in range(rounds)]
    return [min(own, key=lambda cost: cost.seconds) for own in zip(*costs, strict=True)]


def run_command(bench: Bench, arguments: list[str]) -> list[str]:
    return [str(bench.program), "run", *arguments, "--json"]


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
