"""The trust schemes against noise and attacks, on several networks, and under evolution."""

import csv
import os
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from .bench import Bench, Summary, Table, mean, overrides

SEEDS = 20
SCENARIO = "black-hole-defended"
NO_DEFENCE = "watchdog.kind=none"
ADAPTIVE = "trust.scheme=adaptive"
SCHEMES = ("latest", "beta", "adaptive")
NOBODY = "population={FF=1}"
HOLES_AND_LIARS = "population={FF=0.92,black-hole=0.04,liar=0.04}"
DROPPERS = "population={FF=0.6,DD=0.4}"


@dataclass
class Target:
    """What `adaptive` must reach in one case."""

    case: str
    settings: list[str]
    # The least delivery under AODV and DSR, or else the most that the defence may cost.
    least: tuple[float, float] | None = None
    cost: float = 0.0
    false_positives: float = 0.05
    detection: float = 0.0


TARGETS = [
    Target("nobody", [NOBODY], cost=0.01),
    Target(
        "nobody, at 10 packets/s",
        [NOBODY, "traffic.packets_per_s=10"],
        cost=0.03,
        false_positives=0.1,
    ),
    Target("2 black holes", [], least=(0.92, 0.92), detection=0.9),
    Target("2 liars", ["population={FF=0.96,liar=0.04}"], cost=0.02),
    Target("2 black holes and 2 liars", [HOLES_AND_LIARS], least=(0.88, 0.88), detection=0.9),
    Target("40% drop", [DROPPERS], least=(0.88, 0.83)),
]

GRID = (
    'duration = "200s"\n'
    'topology = { kind = "grid", rows = 7, columns = 7 }\n'
    'routing = { protocol = "aodv", pathrater = true }\n'
    'traffic = { random_flows = 10, pattern = "cbr", packets_per_s = 4, payload = 512 }\n'
    'watchdog.kind = "overhear"\n'
    'gossip.kind = "epidemic"\n'
)
# Each network's name, whether it is the grid of links, and its settings.
NETWORKS = [
    ("Rayleigh fading", False, ["radio.propagation=two-ray", "radio.nakagami=1"]),
    ("4 dB shadowing", False, ["radio.propagation=log-distance", "radio.shadowing=4dB"]),
    ("walking pace", False, ["topology.max_speed=2m/s"]),
    ("25 nodes", False, ["topology.nodes=25", "topology.width=750m"]),
    (
        "200 nodes",
        False,
        ["topology.nodes=200", "topology.width=2000m", "topology.height=900m"],
    ),
    ("OLSR", False, ["routing.protocol=olsr", "routing.link_feedback=true"]),
    ("shortest paths", False, ["routing.protocol=shortest-path"]),
    ("links, 10% loss, 3 retries", True, ["link={loss=0.1,retries=3}"]),
    ("links, 10% loss, no retries", True, ["link.loss=0.1"]),
    (
        "links, 30% loss, 3 retries, ETX",
        True,
        ["link={loss=0.3,retries=3}", "routing.protocol=etx"],
    ),
]


def detection(runs: list[Summary], figure: str) -> float | None:
    """The mean of a figure of `detection` over the runs that have it."""
    values = [run["detection"][figure] for run in runs if run["detection"][figure] is not None]
    return statistics.fmean(values) if values else None


def shown(value: float | None, digits: int) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def target_tables(bench: Bench) -> list[Table]:
    header = ["protocol", "who misbehaves", "no defence", "`adaptive`", "wanted"]
    header += ["false positives", "detected", "time to detect, s"]
    table = Table("`adaptive` against its targets", header)
    for position, protocol in enumerate(("aodv", "dsr")):
        for target in TARGETS:
            run = [SCENARIO, *overrides([f"routing.protocol={protocol}", *target.settings])]
            plain = mean(bench.run_seeds([run + overrides([NO_DEFENCE])], SEEDS), "delivery_ratio")
            runs = bench.run_seeds([run + overrides([ADAPTIVE])], SEEDS)
            delivery = mean(runs, "delivery_ratio")
            wanted = target.least[position] if target.least else plain - target.cost
            false_positives = mean(runs, "detection", "false_positive_rate")
            rate = detection(runs, "rate")
            table.add(
                protocol.upper(),
                target.case,
                *(f"{figure:.3f}" for figure in (plain, delivery, wanted, false_positives)),
                shown(rate, 2),
                shown(detection(runs, "time_to_detect_s"), 1),
                met=delivery >= wanted
                and false_positives <= target.false_positives
                and (rate or 0.0) >= target.detection,
            )
    return [table]


def attack_tables(bench: Bench) -> list[Table]:
    """The bundled sweep `defences`, with a row for each attack."""
    out = bench.scratch / "defences"
    kinds = "watchdog.kind=none,overhear,two-hop-ack"
    command = [str(bench.program), "sweep", "defences", "--vary", kinds, "--out", str(out)]
    subprocess.run(command, capture_output=True, check=True)
    with (out / "summary.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    points = {(row["variant"], row["watchdog.kind"], row["trust.scheme"]): row for row in rows}

    def cell(point: dict[str, str]) -> str:
        figures = ("delivery_ratio", "detection_false_positive_rate", "detection_rate")
        return " / ".join(f"{100 * float(point[name]):.0f}" for name in figures if point[name])

    header = ["attack", "no defence", *(f"`{scheme}`" for scheme in SCHEMES)]
    table = Table("Every scheme against every attack", [*header, "`adaptive`, two-hop ACKs"])
    for attack in dict.fromkeys(row["variant"] for row in rows):
        plain = points[attack, "none", "latest"]
        half_width = 100 * float(plain["delivery_ratio_ci95"])
        table.add(
            attack,
            f"{100 * float(plain['delivery_ratio']):.0f} ± {half_width:.0f}",
            *(cell(points[attack, "overhear", scheme]) for scheme in SCHEMES),
            cell(points[attack, "two-hop-ack", "adaptive"]),
        )
    return [table]


def network_tables(bench: Bench) -> list[Table]:
    grid = bench.scratch / "grid.toml"
    grid.write_text(GRID)
    cases = {"nobody": NOBODY, "black holes and liars": HOLES_AND_LIARS}
    cases["20% drop"] = "population={FF=0.8,DD=0.2}"
    table = Table("`adaptive` on other networks", ["network", *cases, "false positives, at most"])
    for name, is_grid, settings in NETWORKS:
        cells = []
        worst = 0.0
        for population in cases.values():
            run = [str(grid) if is_grid else SCENARIO, *overrides([*settings, population])]
            plain = bench.run_seeds([run + overrides([NO_DEFENCE])], 10)
            runs = bench.run_seeds([run + overrides([ADAPTIVE])], 10)
            cells.append(
                f"{mean(plain, 'delivery_ratio'):.2f} → {mean(runs, 'delivery_ratio'):.2f}"
            )
            worst = max(worst, mean(runs, "detection", "false_positive_rate"))
        table.add(name, *cells, f"{worst:.3f}", met=worst <= 0.05)
    return [table]


def evolve(bench: Bench, settings: list[str], seed: int) -> tuple[Summary, float]:
    """One run of `manet-evolution`, and the share that it delivered in its last quarter."""
    out = bench.scratch / f"evolution-{seed}"
    arguments = ["manet-evolution", *overrides(settings), "--seed", str(seed), "--out", str(out)]
    summary = bench.run(arguments)
    with (out / "timeline.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    last = [row for row in rows if float(row["time_s"]) > 0.75 * summary["duration_s"]]
    delivered = sum(int(row["delivered"]) for row in last)
    return summary, delivered / sum(int(row["sent"]) for row in last)


def evolution_tables(bench: Bench) -> list[Table]:
    adaptive = ["variant=adaptive"]
    perfect = [*adaptive, "watchdog.kind=oracle", "gossip={kind='public'}", "trust.odds=2"]
    first = range(1, SEEDS + 1)
    # Whether DD dies out in time is much a matter of chance, so the best two get more seeds.
    further = range(SEEDS + 1, 3 * SEEDS + 1)
    cases = {
        "everyone FF": ([NOBODY, NO_DEFENCE], first),
        "no watchdog": ([NO_DEFENCE], first),
        **{f"`{scheme}`": ([f"variant={scheme}"], first) for scheme in SCHEMES},
        "perfect knowledge": (perfect, first),
        "`adaptive`, for 2,000 s": ([*adaptive, "duration=2000s"], first),
        "`adaptive`, seeds 21 to 60": (adaptive, further),
        "perfect knowledge, seeds 21 to 60": (perfect, further),
    }
    header = ["case", "delivery", "in the last quarter", "runs with no DD left"]
    table = Table("Evolution under each scheme", [*header, "false distrust", "gossip's airtime"])
    for case, (settings, seeds) in cases.items():
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            jobs = [pool.submit(evolve, bench, settings, seed) for seed in seeds]
            runs, last_quarters = map(list, zip(*(job.result() for job in jobs), strict=True))
        extinctions = sum(run["strategies"]["DD"]["share"] == 0 for run in runs)
        table.add(
            case,
            f"{mean(runs, 'delivery_ratio'):.3f}",
            f"{statistics.fmean(last_quarters):.3f}",
            f"{extinctions} of {len(runs)}",
            f"{mean(runs, 'detection', 'false_distrust'):.3f}",
            f"{mean(runs, 'gossip', 'airtime_share'):.0%}",
        )
    return [table]
