"""TCP's CPU time beside ns-3's, and the memory of a thousand connections."""

from . import drivers
from .bench import Bench, Table, all_frames, overrides
from .cost import Cost, bare_seconds, in_turn, measure, run_command
from .tcp_workloads import MSS, chain

WANTED_SPEEDUP = 50
ROUNDS = 15
FOUR_HOPS = drivers.Workload("chain_4", "chain_4_sat", 5, 33)
CONNECTIONS = 1000
# As for the other long runs of docs/performance.md.
MAX_GROWTH = 1.2


def speed_tables(bench: Bench) -> list[Table]:
    header = ["workload", "CPU s", "peer's", "times faster", "wanted", "MiB", "peer's"]
    header += ["kb/s", "peer's", "frames", "peer's"]
    table = Table("TCP against ns-3", header, is_timed=True)
    # With no warm-up, both goodputs are of the whole transfer.
    our_command = run_command(bench, [*chain(bench, "reno", 4), *overrides(["warmup=0s"])])
    options = ["--tcp=LinuxReno", "--strict=1", "--rxDelay=20"]
    their_command = drivers.ns3_command(bench, FOUR_HOPS, *options)
    ours, theirs = in_turn(bench, [our_command, their_command], rounds=1)
    rounds = [(bare_seconds(our_command), bare_seconds(their_command)) for _ in range(ROUNDS)]
    our_seconds, their_seconds = (min(times) for times in zip(*rounds, strict=True))
    speedup = their_seconds / our_seconds
    table.add(
        "Reno over four hops",
        f"{our_seconds:.4f}",
        f"{their_seconds:.2f}",
        f"{speedup:.1f}",
        WANTED_SPEEDUP,
        f"{ours.mib:.0f}",
        f"{theirs.mib:.0f}",
        f"{ours.summary['flows'][0]['goodput_bps'] / 1000:.0f}",
        f"{theirs.summary['tcp'][0]['whole_goodput_bps'] / 1000:.0f}",
        f"{all_frames(ours.summary):,}",
        f"{theirs.summary['phy_frames']:,}",
        met=speedup >= WANTED_SPEEDUP,
    )
    return [table]


def many_connections(bench: Bench, window_kib: int, seconds: int, loss: float) -> Cost:
    """The queue never overflows, so without loss every flow keeps a whole window in flight."""
    scenario = bench.scratch / "tcp-memory.toml"
    scenario.write_text(
        f'duration = "{seconds}s"\n'
        'topology = { kind = "chain", nodes = 2 }\n'
        f'link = {{ rate = "800Mbps", delay = "400ms", queue = 1000000, loss = {loss} }}\n'
        f'traffic = {{ random_flows = {CONNECTIONS}, transport = "tcp", payload = {MSS} }}\n'
        f'tcp.receive_window = "{window_kib}KiB"\n'
    )
    return measure(bench, run_command(bench, [str(scenario)]))


def memory_tables(bench: Bench) -> list[Table]:
    """Each row is held to the one that it differs from in its window or its length alone."""
    header = ["window, KiB", "loss", "virtual s", "MB moved", "MiB", "times as much", "allowed"]
    table = Table("A thousand TCP connections", header)

    def add(
        window_kib: int, seconds: int, loss: float, base: Cost | None = None, allowed: float = 0
    ) -> Cost:
        cost = many_connections(bench, window_kib, seconds, loss)
        moved = sum(flow["goodput_bps"] for flow in cost.summary["flows"]) * seconds / 8e6
        cells = [window_kib, f"{loss:.0%}", seconds, f"{moved:,.0f}", f"{cost.mib:.0f}"]
        if base is None:
            table.add(*cells, "", "")
        else:
            ratio = cost.mib / base.mib
            table.add(*cells, f"{ratio:.2f}", allowed, met=ratio <= allowed)
        return cost

    small = add(16, 10, 0)
    medium = add(64, 10, 0, small, allowed=4)
    add(256, 10, 0, medium, allowed=4)
    add(64, 100, 0, medium, allowed=MAX_GROWTH)
    lossy = add(64, 10, 0.01)
    add(64, 100, 0.01, lossy, allowed=MAX_GROWTH)
    return [table]
