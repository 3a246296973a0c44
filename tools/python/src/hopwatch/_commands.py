"""`run` and `sweep`."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ._program import StrPath, call, command
from ._results import Run, Sweep, read_run, read_sweep
from ._values import assignments, axes, options

if TYPE_CHECKING:
    from distributed import Client


def run(
    scenario: StrPath,
    *,
    set: Mapping[str, object] | None = None,
    seed: int | None = None,
    out: StrPath | None = None,
    features: bool = False,
    feature_window: str | float | None = None,
    program: StrPath | None = None,
) -> Run:
    """Runs a scenario file, or a bundled scenario, once.

    Args:
        scenario: A path, or a bundled scenario's name.
        set: Overrides by dotted key, as in `{"link.loss": 0.1, "duration": "100s"}`.
        seed: Instead of the scenario's.
        out: Where to keep the run directory. Without it, nothing is kept.
        features: Whether to make `features`, the labelled data for intrusion detection.
        feature_window: The time that a row of `features` covers, as in `"5s"`. The default is 10 s.
        program: A command line built with your own protocols, instead of the packaged one.

    Raises:
        HopwatchError: For bad input or a failed run. An unmet expectation is only a warning.
    """
    with _directory(out) as directory:
        words = ["run", f"--out={directory}", *assignments("--set", set), *options(seed=seed)]
        words += _feature_flags(features, feature_window)
        call(command(program, [*words, "--", os.fspath(scenario)])).require_results()
        return read_run(directory)


def sweep(
    scenario: StrPath,
    vary: Mapping[str, Iterable[object]] | None = None,
    *,
    seeds: int | None = None,
    set: Mapping[str, object] | None = None,
    seed: int | None = None,
    baseline: Mapping[str, object] | None = None,
    out: StrPath | None = None,
    keep_runs: bool = False,
    features: bool = False,
    feature_window: str | float | None = None,
    jobs: int | None = None,
    client: "Client | None" = None,
    program: StrPath | None = None,
) -> Sweep:
    """Runs every combination of some values with many seeds.

    Args:
        scenario: A path, or a bundled scenario's name.
        vary: For each dotted key, its values, or a range such as `"0..0.3:0.05"`.
        seeds: How many seeds each point gets.
        set: Overrides for every point.
        seed: The first seed.
        baseline: The values that the other points are compared with.
        out: Where to keep the sweep. Runs that are already there are not made again.
        keep_runs: Whether to keep each run below `out`, for `read_run`. The column `directory`
            of `runs` says where.
        features: Whether to make `features`, the labelled data of all runs.
        feature_window: The time that a row of `features` covers, as in `"5s"`. The default is 10 s.
        jobs: How many runs to make at once on this machine.
        client: A Dask client, whose workers then make the runs. They need this package, in the
            same version, but none of your files.
        program: A command line built with your own protocols. Workers need it at the same path.

    Raises:
        HopwatchError: For bad input, or if the results cannot be written. A run that fails is
            a warning, and its row of `runs` has the `error`.
    """
    if client is not None and jobs is not None:
        raise ValueError("`jobs` has no effect with a `client`; size the cluster instead")
    if keep_runs and out is None:
        raise ValueError("`keep_runs` needs `out`, the directory to keep them in")
    with _directory(out) as directory:
        words = ["sweep", f"--out={directory}", *axes(vary), *assignments("--set", set)]
        words += assignments("--baseline", baseline) + options(seeds=seeds, seed=seed, jobs=jobs)
        words += _feature_flags(features, feature_window)
        if keep_runs:
            words.append("--keep-runs")
        subject = ["--", os.fspath(scenario)]
        if client is None:
            outcome = call(command(program, [*words, *subject]))
        else:
            from ._cluster import sweep_on

            outcome = sweep_on(client, program, [*words, "--remote", *subject], directory)
        outcome.require_results()
        return read_sweep(directory)


def _feature_flags(features: bool, window: str | float | None) -> list[str]:
    if window is None:
        return ["--features"] if features else []
    if not features:
        raise ValueError("`feature_window` needs `features=True`")
    return ["--features", f"--feature-window={window}"]


@contextlib.contextmanager
def _directory(out: StrPath | None) -> Iterator[Path]:
    if out is not None:
        yield Path(out)
    else:
        with tempfile.TemporaryDirectory(prefix="hopwatch-") as scratch:
            yield Path(scratch) / "results"
