"""What watchdog and pathrater win back when 40% of the nodes drop all data."""

import math
import statistics

from .bench import Bench, Summary, Table, mean, overrides

SEEDS = 20
# Student's t for 19 degrees of freedom, two-sided 95%.
T_95 = 2.093
DROPPERS = "population={FF=0.6,DD=0.4}"
DEFENCE = ("routing.pathrater=true", "watchdog.kind=overhear")


def paired_gain(before: list[Summary], after: list[Summary]) -> tuple[float, float]:
    """The mean change in delivery, and the half-width of its 95% interval."""
    pairs = zip(before, after, strict=True)
    changes = [new["delivery_ratio"] - old["delivery_ratio"] for old, new in pairs]
    return statistics.fmean(changes), T_95 * statistics.stdev(changes) / math.sqrt(len(changes))


def tables(bench: Bench) -> list[Table]:
    header = ["protocol", "case", "delivery", "change, points", "change, relative", "overhead"]
    table = Table("Droppers and the defence", header)
    for protocol in ("aodv", "dsr"):
        cases = [
            ("all honest", [], None),
            ("40% drop", [DROPPERS], 0),
            ("defended", [DROPPERS, *DEFENCE], 1),
            ("defended, with gossip", [DROPPERS, *DEFENCE, "gossip.kind=epidemic"], 1),
        ]
        results: list[list[Summary]] = []
        for case, settings, baseline in cases:
            run = ["manet", *overrides([f"routing.protocol={protocol}", *settings])]
            runs = bench.run_seeds([run], SEEDS)
            results.append(runs)
            messages = mean(runs, "frames", "control") + mean(runs, "frames", "gossip")
            overhead = f"{messages / mean(runs, 'packets', 'sent'):.2f}"
            label = (protocol.upper(), case, f"{mean(runs, 'delivery_ratio'):.3f}")
            if baseline is None:
                table.add(*label, "", "", overhead)
                continue
            gain, error = paired_gain(results[baseline], runs)
            relative = f"{gain / mean(results[baseline], 'delivery_ratio'):+.0%}"
            is_significant = gain + error < 0 if baseline == 0 else gain - error > 0
            points = f"{100 * gain:+.1f} ± {100 * error:.1f}"
            table.add(*label, points, relative, overhead, met=is_significant)
    return [table]
