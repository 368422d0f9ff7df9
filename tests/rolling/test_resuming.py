"""Fits kept from one night for the next."""

import json

import numpy as np
import pytest

from copulavar.config.models import BENCHMARKS, PRESETS
from copulavar.copulas.registry import COPULAS
from copulavar.rolling.packing import packed, unpacked
from copulavar.rolling.tasks import Task, forecast_arrays
from copulavar.study.rolling import Resources, runner_for
from copulavar.study.study import Study
from tests.prices import Memory, quick_config, simulated_prices

PRICES = simulated_prices(262, assets="ABC")
PRICES.iloc[:40, 2] = PRICES.iloc[100:200:7, 1] = np.nan
EVERY = {name: name for name in (*COPULAS, *BENCHMARKS, *PRESETS)} | {
    "ranks": {"copula": "t", "fit": "cml", "margins": {"tails": "empirical"}},
    "egarch": {"copula": "gaussian", "margins": {"variance": "egarch", "tails": "parametric"}},
    "optimised": {"copula": "t", "portfolio": {"weights": "min_cvar", "bounds": [0.1, 0.6]}},
}
FEW = {"t": "t", "garch": "garch"}


@pytest.fixture
def night(tmp_path, monkeypatch):
    """The last two days' forecasts as bytes, and the models that were fitted for them."""
    fitted, fit, selections = [], Task.fit, Memory()
    monkeypatch.setattr(Task, "fit", lambda *given: fitted.append(given[1]) or fit(*given))

    def run(prices, kept, models=FEW, **sections):
        config = quick_config(
            tmp_path, prices, models=models, data={"universe": "changing"}, **sections
        )
        study = Study(config)
        resources = Resources(selections, kept_fits=kept)
        runner, today = (
            runner_for(study, resources, (1, 2), study.history.cutoff),
            len(study.history),
        )
        fitted.clear()
        snapshots = {name: books.snapshot(-1) for name, books in study.books.items()}
        found = forecast_arrays(runner.fits(today - 1, today + 1), snapshots, runner.request)
        return {(m, k): v.tobytes() for m in found for k, v in found[m].items()}, list(fitted)

    return run


@pytest.mark.parametrize(
    ("models", "refit"), [(EVERY, 1), pytest.param(EVERY, 2, marks=pytest.mark.long)]
)
@pytest.mark.few_scenarios
@pytest.mark.long
def test_a_night_fits_one_day_and_gets_the_bits_of_a_replay(night, models, refit):
    kept, backtest = Memory(), {"refit_every": refit}
    night(PRICES[:253], kept, models, backtest=backtest)
    found, fitted = night(PRICES[:254], kept, models, backtest=backtest)
    assert fitted == list(models)
    assert found == night(PRICES[:254], None, models, backtest=backtest)[0]


@pytest.mark.few_scenarios
@pytest.mark.long
def test_only_what_a_change_reaches_is_fitted_again(night):
    def fits(prices, **sections):
        found, fitted = night(prices, Memory(kept), **sections)
        assert found == night(prices, None, **sections)[0]
        return fitted.count("t"), fitted.count("garch")

    night(PRICES[:255], kept := Memory())
    revised = PRICES[:256].copy()
    revised.iloc[150, 0] *= 1.01
    assert fits(PRICES[:255]) == (0, 0)
    assert fits(PRICES[:258]) == (3, 3)
    assert fits(revised) == (6, 6)
    assert fits(PRICES[:256], portfolio={"weights": {"A": 1, "B": -2, "C": 1}}) == (1, 6)


@pytest.mark.few_scenarios
@pytest.mark.long
def test_the_days_before_a_change_of_factors_are_not_fitted(night, tmp_path):
    dated = "date,A,B,C\n{0:%F},1,1,1\n{1:%F},1,1,0\n{2:%F},{3}\n"
    # A return to the selection's own factors is no fresh start: its fit follows the day before's.
    for last, fits in ("1,0,1", 3), ("1,1,1", 5):
        (tmp_path / "held.csv").write_text(dated.format(*PRICES.index[[0, 253, 255]], last))
        held = {"portfolio": {"weights": "held.csv"}}
        found, fitted = night(PRICES[:258], Memory(), **held)
        assert found == night(PRICES[:258], None, **held)[0]
        assert (fitted.count("t"), fitted.count("garch")) == (fits, 8)


@pytest.mark.parametrize(
    "nodes",
    [
        "rubbish",
        [[4], [["tuple", 1]]],
        [[4], [["object", "subprocess", "Popen", {}]]],
        [[4], [["array", "O", [1], 0, 8, None]]],
    ],
)
@pytest.mark.few_scenarios
def test_foreign_fits_are_made_again(night, nodes):
    expected = night(PRICES[:252], kept := Memory())
    for arrays in kept.values():
        arrays["nodes"] = np.frombuffer(json.dumps(nodes).encode(), np.uint8)
    assert night(PRICES[:252], kept) == expected


def test_only_the_models_own_classes_are_packed_or_made():
    with pytest.raises(TypeError, match="no stored form"):
        packed([print], [])
    for module, name in ("pathlib", "Path"), ("copulavar.numerics.jit", "Path"):
        text = json.dumps([[0], [["object", module, name, {}]]]).encode()
        with pytest.raises(TypeError, match="no part of a fit"):
            unpacked({"nodes": np.frombuffer(text, np.uint8), "data": None}, [])


def test_arrays_come_back_laid_out_as_they_were():
    grid = np.arange(24.0).reshape(4, 6)
    arrays = [grid, grid.T, grid[:, 1], grid[1, ::-1], grid[:0], np.datetime64("2020-01-01")]
    for before, after in zip(arrays, unpacked(packed(arrays, []), []), strict=True):
        assert type(after) is type(before) and np.array_equal(before, after)
        assert after.flags.c_contiguous == before.flags.c_contiguous
        assert after.flags.f_contiguous == before.flags.f_contiguous
        assert np.array_equal(np.sign(after.strides), np.sign(before.strides)) or not before.size
