"""The Linux kernel's TCP on the wired link, measured in real time with iperf3 through live hosts.

All traffic stays in the network namespaces that each run of hopwatch makes.
"""

import csv
import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from typing import Any

from . import tcp
from .bench import Bench, Summary, Table, overrides
from .tcp_workloads import (
    HEADER_BYTES,
    LINK_BPS,
    LOSSES,
    MSS,
    WIRED_DURATION_S,
    WIRED_WARMUP_S,
    wired_link,
)

SEEDS = 5
AT_ONCE = 10
RECEIVER_ADDRESS = "10.0.0.2"
DEVICE = "hopwatch0"
# A link charges a host's packet this much more. A faster link gives a segment its usual time.
TUNNEL_BYTES = 28
HOST_LINK_BPS = round(LINK_BPS * (MSS + HEADER_BYTES + TUNNEL_BYTES) / (MSS + HEADER_BYTES))
TIMESTAMP_BYTES = 12
# Lag lengthens the round trip of 41 ms, and so lowers the goodput under loss.
MAX_MEAN_LAG_MS = 1
# The share of packets that may be lost before they reach the link: a tenth of its lowest loss.
MAX_OVERLOAD = 0.0001


@dataclass(frozen=True)
class Measurement:
    """A row of tools/peers/linux_tcp.csv."""

    kernel: str
    tcp: str
    loss: float
    run: int
    goodput_bps: int
    retransmitted: int
    lag_mean_ms: float
    lag_p99_ms: float
    overloaded: int


@contextmanager
def background(command: list[str]) -> Iterator[subprocess.Popen[str]]:
    """Ends the process with SIGTERM, which lets hopwatch remove its namespaces."""
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_until_live(emulator: subprocess.Popen[str]) -> None:
    assert emulator.stderr
    said = ""
    for line in emulator.stderr:
        if "Live for" in line:
            return
        said += line
    raise SystemExit(f"hopwatch live failed:\n{said}")


def iperf3(sender: str, receiver: str, congestion: str) -> tuple[Any, Any]:
    """The reports of the client and the server, which run in the two namespaces."""
    # iperf3 asks for its algorithm only once connected, when a default of BBR has turned pacing on.
    route = ["route", "add", RECEIVER_ADDRESS, "dev", DEVICE, "congctl", congestion]
    subprocess.run(["ip", "-n", sender, *route], check=True)
    serve = ["ip", "netns", "exec", receiver, "iperf3", "--server", "--one-off", "--json"]
    send = ["ip", "netns", "exec", sender, "iperf3", "--client", RECEIVER_ADDRESS, "--json"]
    send += ["--congestion", congestion, "--set-mss", str(MSS + TIMESTAMP_BYTES)]
    send += ["--time", str(WIRED_DURATION_S + 1), "--length", str(10 * MSS)]
    with background(serve) as server:
        while not subprocess.check_output(["ip", "netns", "exec", receiver, "ss", "-Hltn"]):
            if server.poll() is not None:
                raise SystemExit(f"{' '.join(serve)} failed:\n{server.communicate()[0]}")
            time.sleep(0.05)
        client = subprocess.run(send, capture_output=True, text=True, check=False)
        sent = json.loads(client.stdout)
        if "error" in sent:
            raise SystemExit(f"{' '.join(send)} failed: {sent['error']}")
        received = json.loads(server.communicate()[0])
    used = (sent["end"]["sender_tcp_congestion"], sent["start"]["tcp_mss"])
    if used != (congestion, MSS + TIMESTAMP_BYTES):
        raise SystemExit(f"{' '.join(send)} used {used[0]} with an MSS of {used[1]}")
    return sent, received


def goodput_bps(server_report: Any) -> int:
    seconds = [interval["sum"] for interval in server_report["intervals"]]
    counted = seconds[WIRED_WARMUP_S:WIRED_DURATION_S]
    bits = 8 * sum(int(second["bytes"]) for second in counted)
    return round(bits / float(counted[-1]["end"] - counted[0]["start"]))


def measure(bench: Bench, link: list[str], congestion: str, loss: float, seed: int) -> Measurement:
    name = f"hopwatch-validate-{os.getpid()}-{congestion}-{loss}-{seed}"
    sender, receiver = f"{name}-a", f"{name}-b"
    hosts = f"host=[{{node=0, namespace='{sender}'}}, {{node=1, namespace='{receiver}'}}]"
    settings = overrides([hosts, f"link.rate={HOST_LINK_BPS}bps", "duration=5min"])
    command = [str(bench.program), "live", *link, *settings, "--seed", str(seed), "--json"]
    with background(command) as emulator:
        wait_until_live(emulator)
        sent, received = iperf3(sender, receiver, congestion)
        emulator.terminate()
        summary: Summary = json.loads(emulator.communicate()[0])
    live = summary["live"]
    lag = live["lag_ms"]
    if live["overloaded"] > MAX_OVERLOAD * live["accepted"] or lag["mean"] > MAX_MEAN_LAG_MS:
        raise SystemExit(f"the machine is too busy to measure in real time: {live}")
    return Measurement(
        kernel=platform.release(),
        tcp=congestion,
        loss=loss,
        run=seed,
        goodput_bps=goodput_bps(received),
        retransmitted=sent["end"]["sum_sent"]["retransmits"],
        lag_mean_ms=round(lag["mean"], 2),
        lag_p99_ms=round(lag["p99"], 2),
        overloaded=live["overloaded"],
    )


def measure_all(bench: Bench) -> list[Measurement]:
    links = {loss: wired_link(bench, loss) for loss in LOSSES}
    cases = [
        (congestion, loss, seed)
        for congestion in ("cubic", "reno")
        for loss in LOSSES
        for seed in range(1, SEEDS + 1)
    ]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return list(pool.map(lambda case: measure(bench, links[case[1]], *case), cases))


def tables(bench: Bench) -> list[Table]:
    """Also writes the rows of linux_tcp.csv to stderr."""
    if os.geteuid():
        raise SystemExit("the section linux needs root")
    rows = [asdict(measurement) for measurement in measure_all(bench)]
    columns = [column.name for column in fields(Measurement)]
    writer = csv.DictWriter(sys.stderr, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return [tcp.against_linux(tcp.wired_goodputs(bench), rows)]
