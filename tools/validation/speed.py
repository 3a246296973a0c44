"""CPU time and peak memory beside ns-2's and ns-3's, on the same files."""

import subprocess
from collections import Counter

from .bench import Bench, Table
from .cost import Cost, in_turn, run_command

HEADER = ["workload", "CPU s", "peer's", "times faster", "wanted", "MiB", "peer's", "share"]
HEADER += ["delivery", "peer's"]
NS3_MODULES = "aodv olsr dsr internet traffic-control wifi propagation mobility network core"
MOBILE = ("mobile_p0_1", "mobile_1", 50, 200)


def files(bench: Bench, movement: str, flows: str) -> list[str]:
    return [str(bench.peers / "workloads" / name) for name in (f"{movement}.mov", f"{flows}.csv")]


def compare(
    table: Table, name: str, costs: list[Cost], delivery: float, wanted: int, memory: float
) -> None:
    ours, theirs = costs
    speedup, share = theirs.seconds / ours.seconds, ours.mib / theirs.mib
    table.add(
        name,
        *(f"{ours.seconds:.3f}", f"{theirs.seconds:.2f}", f"{speedup:.1f}", wanted),
        *(f"{ours.mib:.0f}", f"{theirs.mib:.0f}", f"{share:.2f}"),
        *(f"{ours.summary['delivery_ratio']:.3f}", f"{delivery:.3f}"),
        met=speedup >= wanted and share < memory,
    )


def ns2_tables(bench: Bench) -> list[Table]:
    table, trace = Table("Against ns-2", HEADER, is_timed=True), bench.scratch / "ns2.trace"
    for name, protocol, (movement, flows, nodes, seconds), wanted, memory in [
        ("50 mobile nodes, AODV", "aodv", MOBILE, 10, 1.0),
        ("50 mobile nodes, DSR", "dsr", MOBILE, 10, 1.0),
        ("1,000 mobile nodes, AODV", "aodv", ("scale_1000", "scale_1000", 1000, 10), 30, 0.25),
    ]:
        ours = bench.workload(movement, flows, seconds, f"routing.protocol={protocol}")
        theirs = ["ns", str(bench.peers / "ns2_manet.tcl"), *files(bench, movement, flows)]
        theirs += [str(nodes), protocol.upper(), str(seconds), "1", str(trace)]
        costs = in_turn(bench, [run_command(bench, ours), theirs], rounds=3)
        lines = (line.split() for line in trace.read_text().splitlines())
        packets = Counter(event for event, _ in {(f[0], f[5]) for f in lines if f[3:4] == ["AGT"]})
        compare(table, name, costs, packets["r"] / packets["s"], wanted, memory)
    return [table]


def ns3_tables(bench: Bench) -> list[Table]:
    driver = str(bench.scratch / "ns3_manet")
    build = ["g++", "-std=c++17", "-O2", str(bench.peers / "ns3_manet.cc"), "-o", driver]
    subprocess.run([*build, *(f"-lns3-{module}" for module in NS3_MODULES.split())], check=True)

    table = Table("Against ns-3", HEADER, is_timed=True)
    movement, flows, nodes, seconds = MOBILE
    moves, sends = files(bench, movement, flows)
    for name, protocol, settings in [
        ("50 mobile nodes, AODV with hellos", "aodv", ["routing.hello=true"]),
        ("50 mobile nodes, OLSR", "olsr", []),
    ]:
        ours = bench.workload(movement, flows, seconds, f"routing.protocol={protocol}", *settings)
        theirs = [driver, f"--movement={moves}", f"--flows={sends}", f"--nodes={nodes}"]
        theirs += [f"--routing={protocol}", f"--duration={seconds}"]
        costs = in_turn(bench, [run_command(bench, ours), theirs], rounds=2)
        peer = costs[1].summary
        compare(table, name, costs, peer["delivered"] / peer["sent"], 150, 1.0)
    return [table]
