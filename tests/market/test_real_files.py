"""Vendors' files, where they are at hand."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

from copulavar.market.fetch import download
from copulavar.market.fetch.prices import fetch_prices
from copulavar.market.fetch.settings import FetchSettings
from copulavar.market.load import load_market
from copulavar.market.settings import DataSettings
from copulavar.reader.series import read_dated_table
from copulavar.reader.settings import ReadSettings
from tests.market.files import issues_of
from tests.shared import ROOT, shared_file

KEYS = {
    "ecb_eurofxref_hist.csv": {"column": "USD"},
    "cbk_long_format.csv": {"column": "Mean", "name_column": "Currency", "duplicates": "last"},
}


def test_vendor_exports():
    for facts in json.loads(shared_file("vendor/expected.json").read_text()):
        keys = ReadSettings(**KEYS.get(facts["file"], {}))
        names = ["US DOLLAR"] if keys.name_column else None
        table = read_dated_table(shared_file(f"vendor/{facts['file']}"), keys, names=names)
        assert table.shape == (facts["distinct_dates"], 1), facts["file"]
        assert list(table.index[[0, -1]].strftime("%F")) == [
            facts["first_date"],
            facts["last_date"],
        ]
        assert table.iloc[-1, 0] == facts["last_close"]


def test_bad_prints_are_found_and_the_crash_of_2008_is_not_one():
    market = load_market(DataSettings(source=shared_file("vendor/banks_with_bad_prices.csv")))
    spikes = [(day, asset) for day, asset, kind in issues_of(market) if kind == "spike"]
    assert sum(asset == "UCG_MI" for _, asset in spikes) > 20
    assert [spike for spike in spikes if spike[1] != "UCG_MI"] == [
        ("2009-08-04", "STAN_L"),
        *(("2010-02-04", bank) for bank in ("BARC_L", "LLOY_L", "STAN_L")),
    ]
    assert not market.issues["date"].between("2008-09-01", "2008-11-30").any()


def test_mena_has_2607_weekday_returns():
    keys = {"calendar": "weekdays", "start": "2005-01-03", "end": "2014-12-31"}
    market = load_market(DataSettings(source=shared_file("data/mena.csv"), **keys))
    assert market.returns.shape == (2607, 6)


@pytest.fixture
def fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("COPULAVAR_CACHE", str(shared_file("data/raw")))
    monkeypatch.setattr(download, "_get", lambda url, _: pytest.fail(f"asked for {url}"))

    def fetch(name):
        text = (ROOT / "configs" / "data" / f"{name}.yaml").read_text(encoding="utf-8")
        config = yaml.load(text, yaml.BaseLoader)
        target = tmp_path / Path(config["data"]["source"]).name
        return fetch_prices(FetchSettings(**config["fetch"]), DataSettings(source=target))

    return fetch


@pytest.mark.long
@pytest.mark.parametrize("name", ["mena", "g20", "g20_market_cap", "hac", "banks", "kes_inputs"])
def test_the_papers_files_are_rebuilt_byte_for_byte(fetched, name):
    result = fetched(name)
    assert result.path.read_bytes() == shared_file(f"data/{result.path.name}").read_bytes()
    assert any("third parties' copies" in line for line in result.lines)


def test_shilling_cross_rates(fetched):
    rates = pd.read_csv(fetched("kes").path, index_col=0)
    inputs = pd.read_csv(shared_file("data/kes_inputs.csv"), index_col=0)
    euro = inputs.USDKES * inputs.EURUSD
    crosses = {"GBPKES": euro / inputs.EURGBP, "EURKES": euro, "ZARKES": euro / inputs.EURZAR}
    expected = inputs[["USDKES"]].assign(**crosses).dropna(how="all")
    pd.testing.assert_frame_equal(rates, expected, rtol=1e-9)
