"""Run and sweep directories, read into frames."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ._program import HopwatchError, StrPath

FORMAT = 1
TEXT_COLUMNS = (
    *("node", "from", "to", "towards", "bottleneck_from", "bottleneck_to", "bottleneck_cause"),
    *("first_behaviour", "behaviour", "type", "digest", "error", "directory"),
    *("holder", "subject", "holder_behaviour", "subject_behaviour"),
    *("transport", "direction", "bottleneck_direction"),
    *("observer", "neighbour", "label"),
)
# The apostrophe that keeps a name from being a spreadsheet's formula is no part of the name.
APOSTROPHE = re.compile(r"^'(?='*[-=+@\t\r])")


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """One run's `summary.json` and tables. Nodes' names are strings.

    `hops`, `control`, `flow_timeline` and `rtt` are empty for a run that was stored without them,
    `rtt` also for one without TCP or pings, `distrust` and `scores` for one without a watchdog, and
    `features` unless they were asked for.
    """

    summary: dict[str, Any]
    flows: pd.DataFrame
    links: pd.DataFrame
    nodes: pd.DataFrame
    drops: pd.DataFrame
    timeline: pd.DataFrame
    hops: pd.DataFrame = field(default_factory=pd.DataFrame)
    control: pd.DataFrame = field(default_factory=pd.DataFrame)
    flow_timeline: pd.DataFrame = field(default_factory=pd.DataFrame)
    rtt: pd.DataFrame = field(default_factory=pd.DataFrame)
    distrust: pd.DataFrame = field(default_factory=pd.DataFrame)
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    features: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """A sweep's tables: a row for each run, each point, and each difference from a baseline.

    `features` has the rows of all runs, and is empty unless they were asked for.
    """

    runs: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame
    features: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_run(directory: StrPath) -> Run:
    """Reads a directory that `run` made."""
    path = _checked(directory, "run")
    return Run(
        summary=json.loads((path / "summary.json").read_bytes()),
        flows=_table(path / "flows.csv"),
        links=_table(path / "links.csv"),
        nodes=_table(path / "nodes.csv"),
        drops=_table(path / "drops.csv"),
        timeline=_table(path / "timeline.csv"),
        hops=_table_if_any(path / "hops.csv"),
        control=_table_if_any(path / "control.csv"),
        flow_timeline=_table_if_any(path / "flow_timeline.csv"),
        rtt=_table_if_any(path / "rtt.csv"),
        distrust=_table_if_any(path / "distrust.csv"),
        scores=_table_if_any(path / "scores.csv"),
        features=_table_if_any(path / "features.csv"),
    )


def read_sweep(directory: StrPath) -> Sweep:
    """Reads a directory that `sweep` made."""
    path = _checked(directory, "sweep")
    if not (path / "runs.csv").exists():
        raise _error(f"`{path}` has no tables yet; finish it, or use `hopwatch report`", 1)
    return Sweep(
        runs=_table(path / "runs.csv"),
        summary=_table(path / "summary.csv"),
        differences=_table(path / "differences.csv"),
        features=_table_if_any(path / "features.csv"),
    )


def _checked(directory: StrPath, kind: str) -> Path:
    path = Path(directory)
    try:
        manifest = json.loads((path / "manifest.json").read_bytes())
        found, version = manifest["kind"], manifest["format"]
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise _error(f"cannot open `{path}` as a {kind}: {error}", 2) from error
    if found != f"hopwatch {kind}":
        raise _error(f"`{path}` holds a {found}, not a {kind}", 2)
    if version > FORMAT:
        raise _error(f"`{path}` has format {version}, which needs a later hopwatch", 2)
    return path


def _error(message: str, status: int) -> HopwatchError:
    """A path may hold control characters, which a terminal would obey."""
    return HopwatchError(re.sub(r"[\x00-\x1f\x7f-\x9f]", "\ufffd", message), status)


def _table_if_any(path: Path) -> pd.DataFrame:
    return _table(path) if path.exists() else pd.DataFrame()


def _table(path: Path) -> pd.DataFrame:
    """Only an empty cell is missing: a node may be called NA."""
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
    )
    return frame.replace(APOSTROPHE, "", regex=True)
