import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from conftest import NAMES
from scipy import stats

import hopwatch

SHORT = {"duration": "3s", "flow.0.stop": "2s"}


def test_a_bundled_scenario_runs_with_no_path_and_leaves_nothing(monkeypatch):
    monkeypatch.setenv("PATH", "")
    run = hopwatch.run("chain", set={**SHORT, "link.loss": 0}, seed=7)
    assert (run.summary["seed"], run.summary["delivery_ratio"]) == (7, 1)
    assert run.flows["sent"].sum() == run.timeline["sent"].sum() == 200
    assert (len(run.nodes), len(run.links), len(run.drops)) == (5, 8, 0)
    assert not list(Path().iterdir())


def test_transfers_and_pings_have_their_tables():
    transfer = {"from": 0, "to": 4, "transport": "tcp", "size": "100kB"}
    pings = {"from": 0, "to": 4, "pattern": "ping"}
    run = hopwatch.run("chain", set={"duration": "5s", "link.loss": 0, "flow": [transfer, pings]})
    assert list(run.flows["transport"]) == ["tcp", "udp"]
    assert set(run.hops["direction"]) == {"forward", "reverse"}
    samples = run.flow_timeline.query("flow == 0")
    bits = samples["goodput_bps"] * (samples["end_s"] - samples["start_s"])
    assert bits.sum() / 8 == pytest.approx(100_000)
    assert samples["end_s"].max() == pytest.approx(run.flows["completion_s"][0])
    assert run.rtt.query("flow == 1")["count"].sum() == run.summary["pings"]["answered"] == 5


def test_a_run_of_the_first_release_has_empty_frames_for_later_tables():
    run = hopwatch.read_run(Path(__file__).parents[3] / "tests/compatibility/format-1/run")
    assert run.flow_timeline.empty and run.rtt.empty and not run.flows.empty


def test_names_come_back_as_they_were_written(odd_names):
    run = hopwatch.run(odd_names, out="kept")
    assert list(run.nodes["node"]) == NAMES
    assert hopwatch.read_run("kept").links.equals(run.links)


def test_every_text_comes_back_whatever_it_starts_with() -> None:
    starts = ["", "=", "+", "-", "@", "'", "'=", "''-", "'\t", "'\r", '"']
    names = [f"{start}a" for start in starts] + ["-2", "'-2", "-2.5", "a\r\nb"]
    links = json.dumps(list(itertools.pairwise(names)))
    Path("names.toml").write_text(f'duration = "1s"\ntopology.links = {links}')
    flow = {"flow": [{"from": "a", "to": "'=a", "packets_per_s": 10}]}
    behaviour = {"population": {"inf": 1}, "behaviour.inf.drop": 0.5}
    run = hopwatch.run("names.toml", set={**flow, **behaviour})
    assert list(run.nodes["node"]) == names
    assert set(run.links["from"]) == set(names)
    assert list(run.flows["to"]) == ["'=a"]
    assert set(run.nodes["behaviour"]) == {"inf"}

    # A node's name is trimmed, but a sweep's value stays as it was written.
    values = ["\t=a", "\r+a", "''-a"]
    sweep = hopwatch.sweep("names.toml", {"flow.0.from": values}, set=flow, seeds=1)
    assert list(sweep.runs["flow.0.from"]) == values


def test_an_error_holds_no_control_character_of_a_path() -> None:
    with pytest.raises(hopwatch.HopwatchError) as caught:
        hopwatch.read_run("a\x1b[2J\x9b\n")
    assert str(caught.value).isprintable()


def test_tables_paths_and_numpy_values_reach_the_scenario(odd_names):
    Path("lost, all.txt").write_text("0\n1\n" * 300)
    losses = [np.float64(0), {"model": "bit-errors", "ber": 1e-4}, Path("lost, all.txt")]
    sweep = hopwatch.sweep(
        odd_names, {"link.loss": losses, "link.queue": np.arange(9, 11)}, seeds=2
    )
    assert list(sweep.summary["link.queue"]) == [9, 10] * 3
    assert list(sweep.summary["delivery_ratio"] > 0.9) == [True] * 2 + [False] * 4
    with pytest.raises(TypeError, match="cannot hold None"):
        hopwatch.run("chain", set={"link.loss": None})


def test_errors_and_warnings_are_the_programs_own():
    with pytest.raises(hopwatch.HopwatchError, match="did you mean `loss`") as caught:
        hopwatch.sweep("chain", {"link.los": [0.1]})
    assert caught.value.status == 2
    with pytest.warns(hopwatch.HopwatchWarning, match="(?s)has no effect.*remove it"):
        hopwatch.run("chain", set={**SHORT, "routing.hello": True})
    expect = [{"metric": "delivery_ratio", "at_least": 0.99}]
    with pytest.warns(hopwatch.HopwatchWarning, match="should be at least 0.99"):
        run = hopwatch.run("chain", set={**SHORT, "expect": expect}, out="run")
    assert not run.summary["expectations"][0]["met"]

    with pytest.raises(hopwatch.HopwatchError, match="not a sweep"):
        hopwatch.read_sweep("run")
    Path("run/manifest.json").write_text(json.dumps({"kind": "hopwatch run", "format": 99}))
    with pytest.raises(hopwatch.HopwatchError, match="later hopwatch"):
        hopwatch.read_run("run")


@pytest.mark.parametrize("seeds", [2, 3, 10, 200])
def test_intervals_are_scipys(seeds):
    vary, baseline = {"link.loss": "0.1..0.3:0.1"}, {"link.loss": 0.2}
    sweep = hopwatch.sweep("chain", vary, seeds=seeds, set=SHORT, baseline=baseline)
    runs = dict(list(sweep.runs.groupby("link.loss")))
    assert list(sweep.differences["link.loss"]) == [0.1, 0.3]

    def check(row, metric, test):
        low, high = test.confidence_interval(0.95)
        assert row[metric] == pytest.approx((low + high) / 2, rel=1e-8)
        assert row[f"{metric}_ci95"] == pytest.approx((high - low) / 2, rel=1e-8)

    for metric in ["delivery_ratio", "goodput_bps", "frames_data"]:
        for _, row in sweep.summary.iterrows():
            check(row, metric, stats.ttest_1samp(runs[row["link.loss"]][metric], 0))
        for _, row in sweep.differences.iterrows():
            check(row, metric, stats.ttest_rel(runs[row["link.loss"]][metric], runs[0.2][metric]))


def test_what_the_first_release_stored_is_read():
    stored = Path(__file__).parents[3] / "tests" / "compatibility" / "format-1"
    run, sweep = hopwatch.read_run(stored / "run"), hopwatch.read_sweep(stored / "sweep")
    assert run.flows["sent"].sum() == run.summary["packets"]["sent"] > 0
    assert (len(sweep.runs), len(sweep.summary), len(sweep.differences)) == (6, 2, 1)
