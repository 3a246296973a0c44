"""Runs and sweeps of the hopwatch network emulator, as pandas frames.

>>> import hopwatch
>>> hopwatch.run("chain", set={"link.loss": 0.2}).summary["delivery_ratio"]
>>> hopwatch.sweep("chain", vary={"link.loss": [0, 0.1, 0.2]}, seeds=10).summary

The program that comes with this package does all the work, and computes all the statistics.
"""

from ._commands import run, sweep
from ._program import HopwatchError, HopwatchWarning
from ._results import Run, Sweep, read_run, read_sweep

__all__ = [
    "HopwatchError",
    "HopwatchWarning",
    "Run",
    "Sweep",
    "read_run",
    "read_sweep",
    "run",
    "sweep",
]
