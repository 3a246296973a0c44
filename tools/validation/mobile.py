"""The routing protocols among 50 mobile nodes, averaged over three files for each pause time."""

import statistics

from .bench import Bench, Summary, Table, mean

SEEDS = 3
FILES = (1, 2, 3)


def runs(bench: Bench, pause: int, *settings: str) -> list[Summary]:
    names = ((f"mobile_p{pause}_{file}", f"mobile_{file}") for file in FILES)
    return bench.run_seeds([bench.workload(*name, 200, *settings) for name in names], SEEDS)


def peer(bench: Bench, pause: int, name: str, routing: str, column: str) -> float:
    """Each file counts once, however many seeds the peer was run with."""
    movements = (f"mobile_p{pause}_{file}.mov" for file in FILES)
    return statistics.fmean(
        bench.peer(column, peer=name, routing=routing, variant="", movement=movement)
        for movement in movements
    )


def tables(bench: Bench) -> list[Table]:
    delivery = Table("Mobile delivery", ["protocol", "pause, s", "hopwatch", "peers", "allowed"])
    latency = Table(
        "Mobile median latency, ms",
        ["protocol", "pause, s", "hopwatch", "peer", "difference", "allowed"],
    )

    def add(
        label: str, pause: int, ours: list[Summary], peers: str, low: float, high: float
    ) -> None:
        ratio = mean(ours, "delivery_ratio")
        allowed = f"{low:.3f} to {min(high, 1):.3f}"
        delivery.add(label, pause, f"{ratio:.3f}", peers, allowed, met=low <= ratio <= high)

    for pause in (0, 100):
        ns3, ns2 = (peer(bench, pause, name, "aodv", "pdr") for name in ("ns3", "ns2"))
        for label, hello, match in (("AODV, hellos", "true", "3"), ("AODV", "false", "2")):
            ours = runs(bench, pause, "routing.protocol=aodv", f"routing.hello={hello}")
            add(label, pause, ours, f"ns-3 {ns3:.3f}, ns-2 {ns2:.3f}", ns3 - 0.03, ns2 + 0.03)
            median = mean(ours, "latency_ms", "p50")
            theirs = peer(bench, pause, f"ns{match}", "aodv", "latency_p50_ms")
            error = median / theirs - 1
            cells = (f"{median:.1f}", f"ns-{match} {theirs:.1f}", f"{error:+.0%}", "30%")
            latency.add(label, pause, *cells, met=abs(error) <= 0.3)

        dsr = peer(bench, pause, "ns2", "dsr", "pdr")
        ours = runs(bench, pause, "routing.protocol=dsr")
        add("DSR", pause, ours, f"ns-2 {dsr:.3f}", dsr - 0.04, 1)
        olsr = peer(bench, pause, "ns3", "olsr", "pdr")
        ours = runs(bench, pause, "routing.protocol=olsr")
        add("OLSR", pause, ours, f"ns-3 {olsr:.3f}", olsr - 0.08, olsr + 0.08)

    for name in ("break_source", "break_relay"):
        run = bench.workload(name, "break", 31, "routing.protocol=aodv")
        delivered = min(run["packets"]["delivered"] for run in bench.run_seeds([run], SEEDS))
        label = f"AODV, one link breaks at the {name.removeprefix('break_')}"
        delivery.add(label, "", f"{delivered} of 112", "", "111 or more", met=delivered >= 111)
    return [delivery, latency]
