"""802.11 alone: saturation, chains and hidden terminals, over fixed routes."""

from .bench import Bench, Table, mean

SEEDS = 3
SLOT_US = 20
CW_MIN = 31
MEAN_BACKOFF_MS = CW_MIN / 2 * SLOT_US / 1000
# ns-3's goodput for the hidden pair in kb/s, when any overlap destroys a frame, and with RTS/CTS.
HIDDEN_STRICT = 378
HIDDEN_RTS = 1365


def bianchi_kbps(senders: int, rts_cts: bool) -> float:
    """Bianchi's saturation throughput for 1,000 bytes of payload at 2 Mb/s, with no retry limit."""
    low, high = 0.0, 1.0
    for _ in range(60):
        sends = (low + high) / 2
        collides = 1 - (1 - sends) ** (senders - 1)
        growth = sum((2 * collides) ** stage for stage in range(5))
        implied = 2 / (1 + (CW_MIN + 1) * (1 + collides * growth))
        low, high = (sends, high) if implied > sends else (low, sends)
    data, ack, rts, cts, sifs, difs = 4448, 248, 352, 304, 10, 50
    success_us = data + sifs + ack + difs + (rts + sifs + cts + sifs if rts_cts else 0)
    collision_us = (rts if rts_cts else data) + difs
    idle = (1 - sends) ** senders
    success = senders * sends * (1 - sends) ** (senders - 1)
    slot_us = idle * SLOT_US + success * success_us + (1 - idle - success) * collision_us
    return success * 8000 / slot_us * 1000


def goodput_kbps(bench: Bench, movement: str, flows: str, *settings: str) -> float:
    run = bench.workload(movement, flows, 34, "warmup=3s", *settings)
    return mean(bench.run_seeds([run], SEEDS), "goodput_bps") / 1000


def compare(table: Table, label: str, measured: float, expected: float, limit: float) -> None:
    error = measured / expected - 1
    cells = (f"{measured:.0f}", f"{expected:.0f}", f"{error:+.1%}", f"{limit:.0%}")
    table.add(label, *cells, met=abs(error) <= limit)


def tables(bench: Bench) -> list[Table]:
    columns = ["difference", "allowed"]
    saturation = Table("Saturation goodput, kb/s", ["senders", "hopwatch", "Bianchi", *columns])
    for rts_cts in (False, True):
        for senders in (1, 2, 5, 10, 20, 50):
            name, setting = f"sat_{senders}", f"radio.rts_cts={str(rts_cts).lower()}"
            measured = goodput_kbps(bench, name, name, setting)
            label = f"{senders}, RTS/CTS" if rts_cts else str(senders)
            compare(saturation, label, measured, bianchi_kbps(senders, rts_cts), 0.03)

    chains = Table("Chains and hidden terminals, kb/s", ["workload", "hopwatch", "ns-3", *columns])
    light = Table("Latency of a lightly loaded chain, ms", ["hops", "hopwatch", "ns-3", "at most"])
    for hops in range(1, 9):
        name = f"chain_{hops}"
        peer = bench.peer("goodput_bps", peer="ns3", variant="", flows=f"{name}_sat.csv") / 1000
        compare(chains, f"chain of {hops}", goodput_kbps(bench, name, f"{name}_sat"), peer, 0.06)

        least = bench.peer("latency_mean_ms", peer="ns3", flows=f"{name}_light.csv")
        most = least + hops * MEAN_BACKOFF_MS
        runs = bench.run_seeds([bench.workload(name, f"{name}_light", 34)], SEEDS)
        latency = mean(runs, "latency_ms", "mean")
        cells = (f"{value:.3f}" for value in (latency, least, most))
        light.add(hops, *cells, met=least - 1e-6 <= latency <= most)

    compare(chains, "hidden pair", goodput_kbps(bench, "hidden", "hidden"), HIDDEN_STRICT, 0.1)
    with_rts = goodput_kbps(bench, "hidden", "hidden", "radio.rts_cts=true")
    compare(chains, "hidden pair, RTS/CTS", with_rts, HIDDEN_RTS, 0.1)
    return [saturation, chains, light]
