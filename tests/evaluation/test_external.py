import numpy as np
import pandas as pd
import pytest

from copulavar.errors import InputError
from copulavar.evaluation.external import read_forecasts
from copulavar.evaluation.suite import evaluate_forecasts
from tests.evaluation.samples import R_LEVELS, normal_forecasts
from tests.shared import REFERENCE

TABLE = normal_forecasts(300, {"desk": 1}, (0.95,))[0]


@pytest.fixture
def read(tmp_path):
    def write_and_read(table, level=None, **options):
        table.to_csv(tmp_path / "desk.csv", index=False, **options)
        return read_forecasts(tmp_path / "desk.csv", level)

    return write_and_read


def results(table):
    return evaluate_forecasts(table, simulations=100).tests.set_index("test")


def with_cell(column, value):
    return TABLE.assign(**{column: TABLE[column].astype(object).mask(TABLE.index == 3, value)})


def test_rugarch_output_in_percent_with_negative_var_gives_its_statistics(read, caplog):
    names = {"date": "Date", "return": "Realized", "var_99": "VaR", "es_99": "ES"}
    table = pd.read_csv(REFERENCE / "forecasts.csv").rename(columns=names)
    tests = results(read(table, 0.99))
    assert tests.loc["kupiec", "statistic"] == pytest.approx(R_LEVELS[0]["VaRTest"]["uc.LRstat"])
    general = R_LEVELS[0]["esback"]["cc_backtest"]["pvalue_twosided_general"]
    assert tests.loc["conditional_calibration_general", "p_asymptotic"] == pytest.approx(general)
    assert ["sign is reversed" in message for message in caplog.messages] == [True, True]


def test_three_columns_allow_the_var_tests_and_missing_days_stay(read):
    table = read(with_cell("var", "#N/A")[["date", "realized", "var"]], 0.95)
    assert len(table) == 300 and np.isnan(table["var"][3])
    tests = results(table)
    assert tests.loc["kupiec", "n"] == 299
    assert set(tests.loc[["mcneil_frey", "berkowitz"], "verdict"]) == {"not_computed"}


def test_a_european_export_newest_first_reads_the_same(read, caplog):
    table = read(TABLE[::-1].assign(level=95), sep=";", decimal=",", date_format="%d.%m.%Y")
    pd.testing.assert_frame_equal(table[TABLE.columns], TABLE, check_dtype=False)
    assert not caplog.messages


def test_parquet_in_single_precision_and_a_choice_of_level(tmp_path):
    forecasts = normal_forecasts(50, {"a": 1, "007": 2}, (0.95, 0.99))[0]
    forecasts.astype({"level": "float32"}).to_parquet(tmp_path / "f.parquet")
    assert len(read_forecasts(tmp_path / "f.parquet")) == 200
    table = read_forecasts(tmp_path / "f.parquet", 0.99)
    assert (list(table["model"].unique()), set(table["level"])) == (["a", "007"], {0.99})


@pytest.mark.parametrize("step", [1, 5, 10])
def test_ten_day_periods_never_overlap_and_none_is_wasted(read, step):
    assert results(read(TABLE[::step].assign(horizon=10))).loc["kupiec", "n"] == 30


@pytest.mark.parametrize(
    ("table", "level", "message"),
    [
        (TABLE.rename(columns={"realized": "realised"}), None, "no column 'realized'.*'realised'"),
        (TABLE.drop(columns="level"), None, "Add --level"),
        (TABLE.drop(columns="level"), 99, "Write 0.99 for 99%"),
        (TABLE, 0.99, "no rows at --level 0.99, only 0.95"),
        (TABLE.assign(level=0.025), None, "line 2: .*Write 0.975"),
        (with_cell("level", None), None, "line 5: the level is missing"),
        (with_cell("model", None), None, "line 5: the model is missing"),
        (with_cell("horizon", 1.5), None, "line 5: the horizon"),
        (with_cell("pit", 37), None, "line 5: pit 37"),
        (with_cell("var", "high"), None, "line 5.*not a number"),
        (pd.concat([TABLE, TABLE[3:4]]), None, "line 302: 2001-01-04 is also on line 5"),
        (TABLE.assign(var=np.nan), None, "nothing can be tested"),
        (TABLE.assign(var=np.where(TABLE.index < 100, 1, -1)), None, "both signs.*line 102"),
        (TABLE.assign(var=TABLE["es"], es=TABLE["var"]), None, "swapped"),
        (TABLE.assign(realized=-TABLE["realized"]), None, "pit falls as realized rises"),
    ],
)
def test_bad_input_names_the_place_and_the_fix(read, table, level, message):
    with pytest.raises(InputError, match=message):
        read(table, level)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.assign(realized=100 * TABLE["realized"]), "var is typically"),
        (TABLE.assign(realized=TABLE["realized"] / 100), "var is typically"),
        (TABLE.assign(es=100 * TABLE["es"]), "times var"),
        (TABLE.assign(realized=TABLE["realized"].abs()), "never negative"),
        (TABLE.assign(level=0.99), "Check the level"),
        (with_cell("var", -0.01), "other sign in 1 row, first on line 5"),
        (with_cell("es", 0.001), "es is below var in 1 row"),
    ],
)
def test_suspicious_input_gets_a_warning(read, caplog, table, message):
    read(table)
    assert message in caplog.text
