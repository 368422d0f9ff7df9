"""What each command prints and writes."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.commands import invoke
from tests.prices import simulated_prices, write_config
from tests.shared import ROOT

PROMISED = {
    "prepare": {
        "returns": "date",
        "descriptives": "asset",
        "data_issues": "date asset kind detail",
    },
    "margins": {
        "margins": "margins asset parameter estimate std_error",
        "margin_fits": "margins asset loglik aic bic",
        "residuals": "date",
    },
    "copulas": {"copula_fits": "model loglik n_params aic bic", "copula_parameters": "model"},
    "forecast": {"next": "date cutoff model horizon level var es realized pit breach status"},
    "backtest": {"forecasts": "date cutoff model horizon level var es realized pit breach status"},
    "evaluate": {
        "tests": "model horizon level test statistic p_value verdict n breaches",
        "scores": "model horizon level quantile_loss fz_loss in_mcs",
    },
}


@pytest.mark.parametrize("command", PROMISED)
def test_a_command_writes_its_columns_and_prints_names_as_text_in_80_columns(tmp_path, command):
    prices = simulated_prices(assets=["[bold]", "\x1b[31m", "../x"])
    models = {
        "[red]vine": {"copula": "dvine", "family": "t"},
        "filtered_historical": "filtered_historical",
    }
    result = invoke(command, write_config(tmp_path, prices, models=models), "--jobs", 1)
    assert result.exit_code == 0 and not result.stderr
    assert "\x1b" not in result.stdout and (
        "[bold]" in result.stdout or "[red]vine" in result.stdout
    )
    assert all(len(line) <= 80 for line in result.stdout.splitlines() if str(tmp_path) not in line)
    for name, columns in PROMISED[command].items():
        assert set(columns.split()) <= set(pd.read_parquet(tmp_path / "out" / f"{name}.parquet"))
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert manifest["format_version"] == 1 and manifest["config"]["backtest"]["window"] == 250


@pytest.mark.long
def test_the_starter_config_runs_and_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("init").exit_code == 0 and invoke("init").exit_code == 2
    assert "A backtest would forecast" in invoke("check", "copulavar.yaml").stdout
    assert not (tmp_path / "results").exists()
    result = invoke("backtest", "copulavar.yaml", "--set", "backtest.end=2022-01-20", "--quiet")
    assert (result.exit_code, result.stdout) == (0, "")
    assert (tmp_path / "results" / "copulavar" / "tests.parquet").exists()


def test_a_stand_in_is_announced_on_every_run(tmp_path):
    path = write_config(tmp_path, data={"source": "real.csv", "stand_in": "prices.csv"})
    for _ in range(2):
        result = invoke("prepare", path)
        assert "SIMULATED" in result.stdout and "make data" in result.stderr
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["simulated"] is True


def test_a_negative_price_is_refused_and_recorded(tmp_path):
    prices = simulated_prices()
    prices.iloc[80, 0] = -37.63
    assert invoke("prepare", write_config(tmp_path, prices)).exit_code == 2
    assert "nonpositive" in set(pd.read_parquet(tmp_path / "out" / "data_issues.parquet")["kind"])


def test_another_systems_file_is_judged(tmp_path):
    returns = simulated_prices(1200)["A"].pct_change().dropna()
    pd.DataFrame({"realized": returns, "var": -0.012}).to_csv(tmp_path / "theirs.csv")
    words = ["evaluate", "--forecasts", tmp_path / "theirs.csv", "--out", tmp_path / "out"]
    assert invoke(*words).exit_code == 2
    result = invoke(*words, "--level", 0.99)
    assert "sign is reversed" in result.stderr and "fails at 99%" in result.stdout
    tests = pd.read_parquet(tmp_path / "out" / "tests.parquet").set_index("test")
    assert tests["breaches"]["kupiec"] == (returns < -0.012).sum()


def modules_after(*words):
    code = "import sys; from copulavar.cli.main import main\n"
    code += "main(standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", code, *map(str, words)]
    return set(subprocess.check_output(command, text=True, cwd=ROOT).split())


@pytest.mark.long
def test_help_and_an_up_to_date_run_load_nothing_heavy(tmp_path):
    assert not modules_after("--help") & {"pandas", "numpy", "pydantic"}
    assert invoke("backtest", path := write_config(tmp_path), "--jobs", 1).exit_code == 0
    assert not modules_after("backtest", path) & {"numba", "scipy", "arch", "joblib"}
