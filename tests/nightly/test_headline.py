"""Which model heads a ledger whose config names none."""

import pytest
import yaml

from copulavar import load_config, stages
from tests.commands import invoke
from tests.prices import simulated_prices, write_config

PRICES = simulated_prices(256, assets="AB")
NIGHTS = [day.date() for day in PRICES.index[-3:]]

pytestmark = pytest.mark.few_scenarios


def without_models(folder, *earlier):
    path = write_config(
        folder, PRICES, nightly={"history": 0}, models={name: name for name in earlier}
    )
    if earlier:
        stages.nightly(load_config(path), NIGHTS[0], jobs=1)
    config = yaml.safe_load(path.read_text())
    del config["models"]
    path.write_text(yaml.safe_dump(config))
    return path


@pytest.mark.long
def test_adaptive_heads_a_new_ledger_beside_the_six(tmp_path):
    night = stages.nightly(load_config(without_models(tmp_path)), NIGHTS[0], jobs=1)
    assert night.summary["model"] == "adaptive" and night.ledger["model"].nunique() == 7


@pytest.mark.long
@pytest.mark.no_page
def test_a_ledger_begun_without_it_keeps_its_headline(tmp_path):
    path = without_models(tmp_path, "gaussian", "ewma")
    for day in NIGHTS[1:]:
        night = stages.nightly(load_config(path), day, jobs=1)
        assert night.summary["model"] == "t" and "adaptive" in set(night.ledger["model"])
    assert "(t, 1 day, 99%)" in invoke("forecast", path, "--jobs", 1).output
    chosen = load_config(path, {"nightly.model": "adaptive"})
    assert stages.nightly(chosen, NIGHTS[-1], jobs=1).summary["model"] == "adaptive"
