"""The workloads of tools/peers/tcp.csv, as arguments of hopwatch."""

import json
from collections.abc import Iterable

from .bench import Bench, overrides, workload_files

LOSSES = (0, 0.001, 0.01, 0.03)
LINK_BPS = 10_000_000
MSS = 1000
# IP, TCP and the timestamp option.
HEADER_BYTES = 52
WIRED_WARMUP_S = 10
WIRED_DURATION_S = 60


def wired_link(bench: Bench, loss: float) -> list[str]:
    """The link of ns3_wired, with no traffic. It loses packets only from node 0 to node 1."""
    scenario = bench.scratch / f"wired-{loss}.toml"
    scenario.write_text(
        f'duration = "{WIRED_DURATION_S}s"\n'
        f'warmup = "{WIRED_WARMUP_S}s"\n'
        f'link = {{ rate = "{LINK_BPS}bps", delay = "20ms", queue = 100 }}\n'
        "topology.links = [\n"
        f"    {{ from = 0, to = 1, directed = true, loss = {loss} }},\n"
        "    { from = 1, to = 0, directed = true },\n"
        "]\n"
    )
    return [str(scenario)]


def wired(bench: Bench, congestion: str, loss: float, starts_ms: Iterable[int] = (0,)) -> list[str]:
    """A bulk transfer over the wired link for each of `starts_ms`."""
    flows = ", ".join(flow(1, f"start='{start}ms'") for start in starts_ms)
    settings = [f"flow=[{flows}]", f"tcp.congestion={congestion}"]
    return [*wired_link(bench, loss), *overrides(settings)]


def chain(bench: Bench, congestion: str, hops: int) -> list[str]:
    """A bulk transfer from 1 s over a chain of radios, as ns-3's variant `strict+rx20`."""
    movement, _ = workload_files(f"chain_{hops}", f"chain_{hops}_sat")
    scenario = bench.scratch / f"tcp-chain-{hops}.toml"
    scenario.write_text(
        'duration = "33s"\n'
        'warmup = "3s"\n'
        f"topology.file = {json.dumps(movement)}\n"
        'radio.processing_delay = "20us"\n'
    )
    transfer = flow(hops, "start='1s'")
    return [str(scenario), *overrides([f"flow=[{transfer}]", f"tcp.congestion={congestion}"])]


def flow(destination: int, *keys: str) -> str:
    """A TCP flow from node 0, as an inline table."""
    fixed = ["from=0", f"to={destination}", "transport='tcp'", f"payload={MSS}"]
    return "{" + ", ".join([*fixed, *keys]) + "}"


def percent(loss: float) -> str:
    return f"{100 * loss:g}%"
