import re
from pathlib import Path

import pytest
from conftest import NAMES

import hopwatch

PAGE = Path(__file__).parents[3] / "docs" / "features.md"


def test_the_documented_classifier_beats_chance_on_seeds_that_it_has_not_seen():
    (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(), flags=re.DOTALL)
    example = {}
    exec(code, example)
    assert set(example["train"]["seed"]).isdisjoint(example["test"]["seed"])
    assert not [name for name in example["features"] if re.match("label|true_|seed", name)]
    assert set(example["by_label"].index) == {"honest", *example["attackers"]}

    # With ten independent runs, Student's t passes five errors less than once in a thousand.
    by_seed = example["by_seed"]
    assert len(by_seed) >= 10
    for score in ["balanced_accuracy", "roc_auc"]:
        assert by_seed[score].mean() > 0.5 + 5 * by_seed[score].sem()


def test_names_stay_text_in_features(odd_names):
    of_run = hopwatch.run(odd_names, features=True, feature_window="2s").features
    assert set(of_run["observer"]) == set(of_run["neighbour"]) == set(NAMES)
    assert set(of_run["end_s"]) == {2, 4, 5}
    assert of_run["seen_forwarded"].isna().all()
    of_sweep = hopwatch.sweep(odd_names, seeds=1, features=True, feature_window="2s").features
    assert of_sweep.drop(columns=["point", "seed"]).equals(of_run)


def test_tables_that_a_run_lacks_are_empty():
    run = hopwatch.run("chain", set={"duration": "1s", "flow.0.stop": "1s"})
    assert run.features.empty and run.distrust.empty and run.scores.empty
    with pytest.raises(ValueError, match="needs `features=True`"):
        hopwatch.run("chain", feature_window="1s")


def test_a_run_with_a_watchdog_has_its_opinions(odd_names):
    defector = {"node": [{"id": "NA", "behaviour": "DD"}]}
    run = hopwatch.run(odd_names, set={**defector, "watchdog.kind": "overhear"})
    of_defector = run.distrust[run.distrust["subject"] == "NA"]
    assert "=1+1" in set(of_defector["holder"])
    assert set(of_defector["subject_behaviour"]) == {"DD"}
    assert "NA" in set(run.scores["node"])
