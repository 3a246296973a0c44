"""tshark's reading of TCP transfers."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .bench import Bench, Table, overrides
from .tcp_workloads import chain, flow, wired_link

SIZE = 1_000_500
CHECK_SUMS = ["-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"]
FAULTY = (
    "_ws.malformed || _ws.expert.severity == error"
    " || (tcp && !(ip.checksum.status == 1 && tcp.checksum.status == 1))"
)
# tshark calls a retransmission out of order if it comes within a round trip of the latest segment.
REPEATED = "tcp.analysis.retransmission || tcp.analysis.out_of_order"


def tshark(capture: Path, *options: str) -> list[str]:
    command = ["tshark", "-n", "-r", str(capture), *CHECK_SUMS, *options]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def count(capture: Path, display_filter: str) -> int:
    return len(tshark(capture, "-Y", display_filter, "-T", "fields", "-e", "frame.number"))


def followed_bytes(capture: Path) -> int:
    """The length of the stream, in both directions, that tshark puts together."""
    lines = tshark(capture, "-q", "-z", "follow,tcp,raw,0")
    first = next(index for index, line in enumerate(lines) if line.startswith("Node 1:")) + 1
    return sum(len(bytes.fromhex(line)) for line in lines[first:-1])


def retransmissions(capture: Path) -> int:
    """Counts among the first frames of each packet, since TCP itself sent only those.

    The others are later hops, the link layer's retries, and DSR's attempts on another route.
    """
    fields = ["-T", "fields", "-e", "frame.number", "-e", "frame.comment"]
    frames = "\n".join(tshark(capture, "-Y", "tcp", *fields))
    first_frames: dict[str, str] = {}
    for frame, packet in re.findall(r"^(\d+)\t.*packet=(\d+)", frames, re.MULTILINE):
        first_frames.setdefault(packet, frame)
    as_sent = capture.with_name("as-sent.pcapng")
    selection = f"frame.number in {{{','.join(first_frames.values())}}}"
    tshark(capture, "-Y", selection, "-w", str(as_sent))
    return count(as_sent, REPEATED)


def cases(bench: Bench) -> dict[str, list[str]]:
    """Windows are smaller than queues, since a capture lacks what a source's own queue drops."""

    def transfer(network: list[str], hops: int, *settings: str) -> list[str]:
        common = [f"flow=[{flow(hops)}]", f"flow.0.size={SIZE}B", "tcp.receive_window=32KiB"]
        return [*network, *overrides([*common, "warmup=0s", "duration=30min", *settings])]

    links = ["topology={kind='chain', nodes=4}", "link.loss=0.15", "link.retries=1"]
    radios = chain(bench, "reno", 4)
    return {
        "a link, 3% loss": transfer(wired_link(bench, 0.03), 1),
        "three links, 15% loss each way, one retry": transfer(wired_link(bench, 0), 3, *links),
        "four radio hops": transfer(radios, 4),
        "four radio hops, DSR": transfer(radios, 4, "routing.protocol=dsr"),
    }


def table(bench: Bench) -> Table:
    header = ["path", "TCP frames", "faulty", "bytes followed", "retransmissions", "tshark's"]
    table = Table(f"Transfers of {SIZE:,} bytes, as tshark reads them", header)

    def check(name: str, run: list[str]) -> tuple[list[object], bool]:
        directory = bench.scratch / f"tcp, {name}"
        ours = bench.run([*run, "--pcap", "--out", str(directory)])["flows"][0]["retransmissions"]
        capture = directory / "packets.pcapng"
        faulty = count(capture, FAULTY)
        followed = followed_bytes(capture)
        theirs = retransmissions(capture)
        cells = [name, f"{count(capture, 'tcp'):,}", faulty, f"{followed:,}", ours, theirs]
        return cells, not faulty and followed == SIZE and ours == theirs > 0

    runs = cases(bench)
    with ThreadPoolExecutor() as pool:
        for cells, met in pool.map(check, runs, runs.values()):
            table.add(*cells, met=met)
    return table
