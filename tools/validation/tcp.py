"""TCP's goodput and fairness, against ns-3's and the Linux kernel's."""

import math
import random
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from . import tcp_captures
from .bench import Bench, Table, peer_rows
from .tcp_workloads import LOSSES, chain, percent, wired

SEEDS = 20
TWO_FLOW_RUNS = 10
CHAIN_HOPS = (1, 2, 3, 4, 6, 8)
MIN_FAIRNESS = 0.9
COLUMNS = ["difference", "allowed"]

Rows = Sequence[Mapping[str, Any]]
# Each seed's kb/s, by congestion control and loss.
WiredGoodputs = dict[tuple[str, float], list[float]]


def estimate(values: list[float]) -> str:
    """The mean and its standard error."""
    error = statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else 0
    mean = f"{statistics.fmean(values):.0f}"
    return f"{mean} ± {error:.0f}" if round(error) else mean


def compare(
    table: Table, *label: object, ours: list[float], theirs: list[float], limit: float | None
) -> None:
    """Adds a row that is met if the means are within the share `limit` of each other."""
    error = statistics.fmean(ours) / statistics.fmean(theirs) - 1
    cells = [*label, estimate(ours), estimate(theirs), f"{error:+.1%}"]
    if limit is None:
        table.add(*cells, "")
    else:
        table.add(*cells, f"{limit:.0%}", met=abs(error) <= limit)


def goodputs_kbps(bench: Bench, run: list[str], seeds: int = SEEDS) -> list[float]:
    return [summary["flows"][0]["goodput_bps"] / 1000 for summary in bench.run_seeds([run], seeds)]


def wired_goodputs(bench: Bench) -> WiredGoodputs:
    """Without loss, a run draws nothing at random, so one seed is enough."""
    return {
        (congestion, loss): goodputs_kbps(
            bench, wired(bench, congestion, loss), SEEDS if loss else 1
        )
        for congestion in ("reno", "cubic")
        for loss in LOSSES
    }


def stored_kbps(rows: Rows, tcp: str, loss: float) -> list[float]:
    matching = [row for row in rows if row["tcp"] == tcp and float(row["loss"]) == loss]
    return [float(row["goodput_bps"]) / 1000 for row in matching]


def ns3_rows(path: str, flows: int = 1) -> Rows:
    wanted = {"peer": "ns3", "path": path, "flows": str(flows)}
    return [row for row in peer_rows("tcp.csv") if wanted.items() <= row.items()]


def reno_against_ns3(bench: Bench, on_wire: WiredGoodputs) -> Table:
    table = Table("Reno against ns-3's LinuxReno, kb/s", ["path", "hopwatch", "ns-3", *COLUMNS])
    for loss in LOSSES:
        compare(
            table,
            f"wired, {percent(loss)} loss",
            ours=on_wire["reno", loss],
            theirs=stored_kbps(ns3_rows("wired"), "LinuxReno", loss),
            limit=0.2 if loss else 0.02,
        )
    for hops in CHAIN_HOPS:
        compare(
            table,
            f"chain of {hops}",
            ours=goodputs_kbps(bench, chain(bench, "reno", hops)),
            theirs=stored_kbps(ns3_rows(f"chain_{hops}"), "LinuxReno", 0),
            limit=0.15,
        )
    return table


def against_linux(on_wire: WiredGoodputs, linux_rows: Rows) -> Table:
    header = ["congestion", "loss", "ns-3", "hopwatch", "Linux", *COLUMNS]
    table = Table("The wired link against Linux, kb/s", header)
    for congestion, ns3_name, limit in (("cubic", "Cubic", 0.25), ("reno", "LinuxReno", None)):
        for loss in LOSSES:
            compare(
                table,
                congestion,
                percent(loss),
                estimate(stored_kbps(ns3_rows("wired"), ns3_name, loss)),
                ours=on_wire[congestion, loss],
                theirs=stored_kbps(linux_rows, congestion, loss),
                limit=limit,
            )
    return table


def jain_index(goodputs: Iterable[float]) -> float:
    shares = list(goodputs)
    return sum(shares) ** 2 / (len(shares) * sum(share**2 for share in shares))


def ns3_fairness(tcp: str) -> float:
    runs: dict[str, list[float]] = {}
    for row in ns3_rows("wired", flows=2):
        if row["tcp"] == tcp:
            runs.setdefault(row["run"], []).append(float(row["goodput_bps"]))
    return statistics.fmean(map(jain_index, runs.values()))


def two_flows(bench: Bench) -> Table:
    """Holds the mean index to the limit. Only the second flow's start differs between the runs."""
    header = ["congestion", "total, kb/s", "Jain's index", "lowest", "ns-3", "allowed"]
    table = Table("Two flows on the wired link", header)
    seeds = range(1, TWO_FLOW_RUNS + 1)
    starts_ms = [int(1000 * random.Random(seed).random()) for seed in seeds]
    for congestion, ns3_name in (("reno", "LinuxReno"), ("cubic", "Cubic")):
        runs = [wired(bench, congestion, 0, [0, start]) for start in starts_ms]
        pairs = [[flow["goodput_bps"] for flow in run["flows"]] for run in bench.run_seeds(runs, 1)]
        indices = [jain_index(pair) for pair in pairs]
        index = statistics.fmean(indices)
        table.add(
            congestion,
            estimate([sum(pair) / 1000 for pair in pairs]),
            *(f"{value:.3f}" for value in (index, min(indices), ns3_fairness(ns3_name))),
            f"{MIN_FAIRNESS} or more",
            met=index >= MIN_FAIRNESS,
        )
    return table


def tables(bench: Bench) -> list[Table]:
    on_wire = wired_goodputs(bench)
    return [
        reno_against_ns3(bench, on_wire),
        against_linux(on_wire, peer_rows("linux_tcp.csv")),
        two_flows(bench),
        tcp_captures.table(bench),
    ]
