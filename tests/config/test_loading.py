"""Configs that read, and the messages for those that do not."""

import pytest

from copulavar import load_config
from copulavar.errors import InputError
from tests.commands import invoke
from tests.prices import simulated_prices, write_config
from tests.shared import ROOT

DATA = "data:\n  source: prices.csv\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 8)}]\n" for i in range(12)
)
REFUSED = {
    "backtest:\n  windw: 5": "line 4: backtest.windw: unknown key. Did you mean 'window'?",
    "window: 5": "line 3: window: unknown key. It belongs under backtest.",
    "models:\n  m: {copula: t, margins: {varience: gjr}}": "Did you mean 'variance'?",
    "name: a\nname: b": "line 4: duplicate key 'name', first given on line 3",
    "backtest:\n  levels: [0.95, 99]": "line 4: backtest.levels: 99 is not a confidence level",
    "backtest: {levels: 0.01}": "write 0.99",
    "portfolio:\n  weights:\n    A: 1\n    AB: 1": "line 6: portfolio.weights.AB: 'AB' is not",
    "portfolio: {weights: {A: 60, B: 40}}": "look like amounts or percentages",
    "portfolio: {weights: {A: .nan}}": "portfolio.weights.A: '.nan' is not a number",
    "portfolio: {weights: eqal}": "Did you mean 'equal'?",
    "portfolio: {weights: min_cvar, bounds: [0, 0.2]}": "cannot sum to one",
    "backtest: {window: 5000}": "line 3: backtest.window: a window of 5,000 days leaves nothing",
    "backtest: {window: 250, start: 2020-03-01}": "a full window before it is 2020-12-17",
    "backtest: {window: 250, start: 2030-03-01}": "no day to forecast",
    "backtest: {window: 250, end: 2020-03-01}": "backtest.end: the first day that can be",
    "backtest: {scenarios: 1000000000000}": "over the limit of",
    "backtest: {window: }": "it is empty",
    "models: {m: {copula: cvin}}": "Did you mean 'cvine'?",
    "models: {m: {copula: cvine, families: [tawn]}}": "cvine has no family 'tawn'",
    "models: {m: {copula: t, truncation: 2}}": "truncation does not apply to t",
    "models: {m: {benchmark: ewma, margins: {ar: 1}}}": "margins does not apply to ewma",
    "models: {m: {}}": "give one of copula, benchmark, ensemble and plugin",
    "models: {a: ewma, m: {ensemble: [a, b]}}": "'b' is not a copula or benchmark",
    "margins: {assets: {Z: {ar: 0}}}": "margins.assets.Z: 'Z' is not an asset",
    "stress: {s: {A: -7}}": "write -7%",
    "nightly: {limits: {var: 2}}": "write 2% for a percentage",
    "nightly: {limits: {var_amount: 5}}": "needs portfolio.value",
    "backtest:\n\twindow: 5": "line 4: not valid YAML",
    "name: " + "[" * 5000: "limit of 20 levels",
    "name: &a [*a]": "limit of 20 levels",
    BOMB: "limit of 200,000 values",
    "#" * 1_000_001: "over the limit of 1,000,000 bytes",
}


@pytest.mark.parametrize("text", REFUSED, ids=lambda text: text[:50])
def test_a_bad_config_gets_a_plain_message_and_no_results(tmp_path, text):
    path = write_config(tmp_path)
    path.write_text(DATA + text)
    result = invoke("backtest", path, "--out", tmp_path / "out")
    assert result.exit_code == 2 and not result.stdout
    assert str(path) in result.stderr and REFUSED[text] in result.stderr
    assert not list((tmp_path / "out").glob("*.parquet"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_read_and_odd_names_stay_names(tmp_path, encoding):
    path = write_config(tmp_path, simulated_prices(assets=["NO", "ON", "0700", "Zürich"]))
    text = DATA + "  assets: [NO, ON, 0700, Zürich]\nportfolio: {weights: {NO: 50%, 0700: 1e-1}}\n"
    path.write_bytes((text + "backtest: {window: 250}").replace("\n", "\r\n").encode(encoding))
    assert load_config(path).portfolio.weights == {"NO": 0.5, "0700": 0.1}
    result = invoke("check", path)
    assert "4 assets: NO, ON, 0700, Zürich" in result.stdout
    assert ("line 3: not UTF-8" in result.stderr) == (encoding == "cp1252")


def test_paths_are_relative_to_where_they_were_written(tmp_path, monkeypatch):
    path = write_config(tmp_path / "configs", data={"stand_in": "fake.csv"})
    monkeypatch.chdir(tmp_path)
    config = load_config(path, ["portfolio.weights=w.csv", "backtest.levels=[0.9]"])
    assert (
        config.data.source == str(path.parent / "prices.csv")
        and config.folder == path.parent / "out"
    )
    assert config.portfolio.weights == tmp_path / "w.csv" and config.backtest.levels == (0.9,)
    moved = load_config(path, {"data.source": "mine.csv"}, out="here")
    assert (moved.data.source, moved.data.stand_in) == (str(tmp_path / "mine.csv"), None)
    assert moved.folder == tmp_path / "here"
    assert load_config(path, ["models.ewma.decay=0.97"]).models["ewma"].decay == 0.97
    with pytest.raises(InputError, match="--set: backtest.windo: unknown key"):
        load_config(path, ["backtest.windo=5"])


def test_a_name_cannot_lead_out_of_the_results_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = load_config(write_config(tmp_path, name="../x", output=None))
    assert config.folder == tmp_path / "results" / "___x"


def test_a_model_overrides_only_the_keys_it_names(tmp_path):
    path = tmp_path / "c.yaml"
    path.write_text(
        DATA + "margins: {ar: 2}\nmodels:\n  a: &a {copula: t, margins: {ma: 1}}\n"
        "  b: {<<: *a, copula: dcc}\n  g: {benchmark: garch, margins: {innovations: t}}"
    )
    config = load_config(path)
    assert config.models["b"].copula == "dcc"
    assert config.margins_of("b").spec().candidates[0].label == "ARMA(2,1)-GJR-skew_t"
    assert config.margins_of("g").spec().candidates[0].label == "ARMA(0,0)-GARCH-t"


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda p: p.name)
def test_shipped_configs_are_valid(path):
    assert load_config(path).folder.parent == ROOT / "results"
