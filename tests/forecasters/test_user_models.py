import importlib
import os
import pickle
import runpy
import subprocess
import sys
from datetime import date

import numpy as np
import pytest
from scipy import stats

from copulavar import Prediction, load_config, register_model, stages
from copulavar.errors import CopulavarError, InputError
from copulavar.evaluation.verdict import summary_sentences
from copulavar.forecasters import user_registry
from copulavar.forecasters.user_code import UserCode
from tests.prices import next_backtest_rows, quick_config, simulated_prices, write_config
from tests.shared import ROOT

PRICES = simulated_prices(256)


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(user_registry, "_REGISTERED", {})


def giving(forecast):
    return type("Model", (), {"forecast": lambda self, window: forecast(window)})


def config_of(folder, model, prices=PRICES, models=None, **sections):
    register_model("mine", model)
    return quick_config(folder, prices, models={"mine": "mine"} | (models or {}), **sections)


def normal(window):
    return stats.norm(window.returns.mean(), window.returns.std())


def only_var(window):
    return Prediction(var=-normal(window).ppf(1 - np.array(window.levels)))


@pytest.mark.parametrize(
    ("forecast", "twin"),
    [
        (lambda window: Prediction(sample=window.revalue(window.moves)), "historical"),
        (lambda window: Prediction(quantile=normal(window).ppf), "normal"),
    ],
)
def test_a_copy_of_a_benchmark_gives_its_rows(tmp_path, forecast, twin):
    models = {"twin": twin, "pool": {"ensemble": "all"}}
    results = stages.backtest(config_of(tmp_path, giving(forecast), models=models), jobs=1)
    mine, ours = (results["forecasts"].query("model == @name") for name in ("mine", "twin"))
    columns = ["var", "es", "pit", "realized"]
    np.testing.assert_allclose(mine[columns], ours[columns], rtol=1e-7)
    assert set(results["forecasts"]["status"]) == {"ok"}


def test_var_alone_is_ranked_and_nothing_is_invented(tmp_path):
    backtest = {"horizons": [1, 2]}
    config = config_of(tmp_path, giving(only_var), models={"n": "normal"}, backtest=backtest)
    results = stages.backtest(config, jobs=1)
    rows = results["forecasts"].query("model == 'mine'")
    assert rows[["es", "pit"]].isna().all(axis=None)
    assert rows.query("horizon == 2")["var"].isna().all()
    assert set(zip(rows["horizon"], rows["status"], strict=True)) == {
        (1, "ok"),
        (2, "one_day_only"),
    }
    assert results["distributions"].query("model == 'mine'").iloc[:, 4:].isna().all(axis=None)
    tests = results["tests"].query("model == 'mine'").set_index("test")["verdict"]
    assert set(tests[["acerbi_szekely_z1", "berkowitz", "mcneil_frey"]]) == {"not_computed"}
    scores = results["scores"].query("level == 0.99").set_index(["model", "horizon"])
    assert scores["quantile_loss"]["mine", 1] == pytest.approx(scores["quantile_loss"]["n", 1])
    assert "mine has no record at 95% and 99% over 2 days." in summary_sentences(
        results["tests"], results["scores"]
    )
    assert np.isnan(scores["fz_loss"]["mine", 1]) and ("mine", 2) not in scores.index


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        (lambda w: 1 / 0, r"cutoff 2020-12-16: ZeroDivisionError.*test_user_models.py, line"),
        (lambda w: sys.exit(0), "SystemExit"),
        (lambda w: None, "returned NoneType"),
        (lambda w: Prediction(), "one of var"),
        (lambda w: Prediction(var=0.02), "one figure for each level, 2 in all"),
        (lambda w: Prediction(var=[0.01, np.nan]), "var is not finite"),
        (lambda w: Prediction(var={0.95: 0.01, 0.99: 0.02}), "real numbers"),
        (lambda w: Prediction(var=[0.01, 0.02], es=[0.02, 0.01]), "es is below var"),
        (lambda w: Prediction(sample=w.returns[:20]), "at least 100"),
        (lambda w: Prediction(sample=w.moves), "one dimension"),
        (lambda w: Prediction(quantile=normal(w).isf), "returns, not losses"),
    ],
)
def test_a_failure_or_nonsense_stops_the_run(tmp_path, forecast, message):
    with pytest.raises(CopulavarError, match=f"Model 'mine'.*{message}"):
        stages.backtest(config_of(tmp_path, giving(forecast)), jobs=1)
    assert not list(tmp_path.glob("out/*.parquet"))


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        (lambda var: 100 * var, "implausible"),
        (lambda var: var / 100, "implausible"),
        (lambda var: -var, "implausible"),
        (lambda var: var[::-1], "crossed_levels"),
    ],
)
def test_the_wrong_unit_sign_or_order_is_flagged(tmp_path, change, flag):
    model = giving(lambda window: Prediction(var=change(only_var(window).var)))
    assert next_backtest_rows(config_of(tmp_path, model))["status"].str.contains(flag).all()


def test_var_alone_cannot_be_pooled(tmp_path):
    models = {"n": "normal", "pool": {"ensemble": "all"}}
    with pytest.raises(CopulavarError, match="cannot be pooled"):
        next_backtest_rows(config_of(tmp_path, giving(only_var), models=models))


class Untidy:
    """Keeps state between forecasts, draws, and writes over its data."""

    def __init__(self, draws=200, scale=1.0):
        self.draws, self.scale = draws, scale

    def fit(self, window):
        self.sigma = self.scale * window.returns.std()

    def forecast(self, window):
        self.sigma *= 1.1
        window.moves.iloc[:] = window.returns.iloc[:] = window.weights.iloc[:] = 0.0
        return Prediction(sample=self.sigma * window.rng.standard_normal(self.draws))


def test_a_row_is_the_forecast_on_the_prices_cut_there_and_harms_no_other(tmp_path):
    models = {"mine": {"plugin": "mine", "options": {"draws": 300, "scale": 9e-1}}, "e": "ewma"}
    keys = {"models": models, "backtest": {"refit_every": 4}}
    rows = stages.backtest(config_of(tmp_path / "a", Untidy, **keys), jobs=1)["forecasts"]
    cut = next_backtest_rows(config_of(tmp_path / "b", Untidy, PRICES[:-2], **keys))
    last = rows[rows["cutoff"] == PRICES.index[-3]]
    np.testing.assert_array_equal(last[["var", "es"]], cut[["var", "es"]])
    alone = next_backtest_rows(quick_config(tmp_path / "c", PRICES[:-2], models={"e": "ewma"}))
    np.testing.assert_array_equal(last.query("model == 'e'")["var"], alone["var"])


def test_an_option_that_is_nan_stays_a_number(tmp_path):
    register_model("mine", Untidy)
    mine = {"models.mine": {"plugin": "mine", "options": {"scale": np.nan}}}
    options = load_config(write_config(tmp_path, PRICES), mine).models["mine"].options_given
    assert np.isnan(options["scale"])


CELL = """
import functools
import numpy as np
from copulavar import Prediction
SIZE, TABLE = 2.0, np.array([1.0, 1.5])
@functools.cache
def factor(times=1.0):
    return times * SIZE
class Base:
    power = 1
class Model(Base):
    @staticmethod
    def spread(returns):
        return returns.std()
    def forecast(self, window):
        return Prediction(var=[factor() * x * self.spread(window.returns) for x in TABLE])
"""


def defined(source):
    names = {"__name__": "__main__"}
    exec(source, names)
    return names["Model"]


def test_any_edit_of_a_cell_changes_the_digest_and_nothing_else_does():
    edits = [("2.0", "2.1"), ("1.5", "1.6"), ("times=1.0", "times=2.0"), ("power = 1", "power = 2")]
    edits += [(".std()", ".var()"), ("factor() *", "factor() /"), ("import f", "import f")]
    digests = [UserCode(defined(CELL.replace(*edit))).digest for edit in edits]
    assert len(set(digests)) == len(edits)
    assert UserCode(defined(f"# A comment.\nunused = 1\n{CELL}")).digest == digests[-1]


HELPERS = {
    "partial": "g = update_wrapper(partial(lambda k: k, SIZE), lambda: 0)",
    "cached partial": "g = cache(partial(abs, SIZE))",
    "library's decorator": "g = np.errstate(all='ignore')(partial(abs, SIZE))",
    "own decorator": "class Own: pass\ng = update_wrapper(Own(), lambda: 0)\ng.k = SIZE",
    "method": "class Own:\n f = wraps(lambda: 0)(lambda self: 0)\no = Own()\no.k = SIZE\ng = o.f",
    "overload": "g = singledispatch(lambda x: 0)\ng.register(int, lambda x: SIZE)",
    "default": "import collections\ng = collections.defaultdict(lambda: SIZE)",
    "own dict": "class Own(dict): pass\ng = Own()\ng.k = SIZE",
    "compiled": "g = np.random.default_rng(SIZE).normal",
    "metaclass": "class Own(type): k = SIZE\nclass g(metaclass=Own): pass",
}


@pytest.mark.parametrize("kind", HELPERS)
def test_a_value_counts_however_it_is_wrapped(kind):
    source = f"from functools import *\nimport numpy as np\n{HELPERS[kind]}\n"
    source += "class Model:\n def forecast(self, window): return g"
    first, edited, again = (UserCode(defined(source.replace("SIZE", k))).digest for k in "121")
    assert edited != first == again


def test_an_edit_outdates_the_results_and_no_edit_does_not(tmp_path):
    config = config_of(tmp_path, defined(CELL))
    first, path = stages.backtest(config, jobs=1)["forecasts"], tmp_path / "out/forecasts.parquet"
    written = path.stat().st_mtime_ns
    stages.backtest(config, jobs=1)
    assert path.stat().st_mtime_ns == written
    register_model("mine", defined(CELL.replace("2.0", "3.0")))
    np.testing.assert_allclose(
        stages.backtest(config, jobs=1)["forecasts"]["var"], 1.5 * first["var"]
    )


def test_an_entry_point_is_imported_only_if_named_and_a_path_never(tmp_path, monkeypatch):
    (tmp_path / "own-1.dist-info").mkdir()
    (tmp_path / "own-1.dist-info/METADATA").write_text("Name: own\nVersion: 1\n")
    points = "[copulavar.models]\nown = own_model:Model\nbroken = absent_module:Model\n"
    (tmp_path / "own-1.dist-info/entry_points.txt").write_text(points)
    (tmp_path / "own_model.py").write_text(CELL)
    monkeypatch.syspath_prepend(tmp_path)
    for model in ("own_model:Model", {"plugin": "own_model.Model"}, {"plugin": "own_model.py"}):
        with pytest.raises(InputError, match="is not a"):
            quick_config(tmp_path, PRICES, models={"m": model})
    assert "own_model" not in sys.modules
    with pytest.raises(InputError, match="line .*cannot be imported"):
        quick_config(tmp_path, PRICES, models={"m": "broken"})
    with pytest.raises(InputError, match="takes no options"):
        quick_config(tmp_path, PRICES, models={"m": {"plugin": "own", "options": {"a": 1}}})
    rows = next_backtest_rows(quick_config(tmp_path, PRICES, models={"m": "own"}))
    sigma = PRICES.pct_change().mean(axis=1)[-250:].std()
    assert list(rows["var"]) == pytest.approx([2 * sigma, 3 * sigma])
    del sys.modules["own_model"]


@pytest.mark.parametrize("where", ["import own_helper\nclass Model:", "class Model:"])
def test_an_edit_of_another_module_counts(tmp_path, monkeypatch, where):
    inside = "pass" if "import" in where else "import own_helper"
    source = f"{where}\n def forecast(self, window):\n  {inside}\n  return own_helper.size()"
    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for size in ("1", "20"):
        (tmp_path / "own_helper.py").write_text(f"def size(): return {size}")
        importlib.invalidate_caches()
        digests.add(UserCode(defined(source)).digest)
        sys.modules.pop("own_helper", None)
    assert len(digests) == 2


def test_a_module_that_a_method_imports_counts_as_it_is_in_memory(tmp_path, monkeypatch):
    (tmp_path / "own_pack").mkdir()
    (tmp_path / "own_pack/sizes.py").write_text("import own_pack.model\nSIZE = 1")
    source = "class Model:\n def forecast(self, window):\n  from .sizes import SIZE\n  return SIZE"
    (tmp_path / "own_pack/model.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    model = importlib.import_module("own_pack.model").Model
    try:
        first = UserCode(model).digest
        assert model().forecast(None) == 1 and UserCode(model).digest == first
        sys.modules["own_pack.sizes"].SIZE = 2
        assert UserCode(model).digest != first
        sent = pickle.dumps(UserCode(model))
        sys.modules["own_pack.sizes"].SIZE = 3
        # A worker that imported the module for an earlier run.
        with monkeypatch.context() as worker:
            worker.setattr(os, "getpid", lambda: 0)
            received = pickle.loads(sent)
        assert received.model().forecast(None) == 2
    finally:
        for name in ("own_pack", "own_pack.model", "own_pack.sizes"):
            del sys.modules[name]


SCRIPT = """
import importlib, os, pathlib, threading
import numpy as np
import helper
from copulavar import Prediction, load_config, register_model, stages
from copulavar.errors import CopulavarError
PARENT, SIZE = os.getpid(), 1.0
class Model:
    def forecast(self, window):
        in_worker = os.getpid() != PARENT
        return Prediction(var=helper.size() * SIZE * in_worker * np.array([0.01, 0.02]))
register_model("mine", Model)
def run():
    print(set(stages.backtest(load_config("config.yaml"), jobs=2)["forecasts"]["var"][:40]))
run()
SIZE = 2.0
run()
pathlib.Path("helper.py").write_text("def size(): return 0.25")
importlib.reload(helper)
run()
Model.lock = threading.Lock()
try:
    run()
except CopulavarError as error:
    print(error)
"""


@pytest.mark.long
def test_workers_that_are_reused_run_a_scripts_latest_code(tmp_path):
    write_config(tmp_path, models={"mine": "mine"})
    (tmp_path / "helper.py").write_text("def size(): return 1")
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.splitlines()[:3] == ["{0.01}", "{0.02}", "{0.005}"], done.stderr
    assert "cannot be sent to a worker" in done.stdout


@pytest.mark.long
def test_a_night_with_var_alone_reissues_nothing_and_trips_a_limit_on_es(tmp_path):
    nightly = {"history": 4, "limits": {"es": 0.5}}
    config = config_of(tmp_path, giving(only_var), nightly=nightly)
    for _ in range(2):
        night = stages.nightly(config, date(2020, 12, 23), jobs=1)
    assert night.amendments.empty and night.ledger[["es", "pit"]].isna().all(axis=None)
    assert "is not known tonight" in night.alerts[0]
    stages.report(config, jobs=1)
    assert (
        "nan"
        not in (tmp_path / "out/backtest.html")
        .read_text()
        .split("<body")[1]
        .split("Reproducing this run<")[-2]
    )


@pytest.mark.long
def test_the_example_caviar_agrees_with_a_profile_of_linear_quantile_regressions():
    from statsmodels.regression.quantile_regression import QuantReg

    caviar, level = runpy.run_path(str(ROOT / "examples" / "caviar.py")), 0.95
    returns = simulated_prices(1001)["A"].pct_change().dropna()
    returns = (returns / returns.std()).to_numpy()
    # Given beta, VaR is linear in the other two parameters.
    profile = []
    for beta in np.arange(0.6, 0.99, 0.01):
        rows = [np.array([-np.quantile(returns[:300], 1 - level), 0, 0])]
        for each in returns:
            rows.append(beta * rows[-1] + [0, 1, abs(each)])
        start, design = np.array(rows)[:, 0], np.array(rows)[:, 1:]
        var = start + design @ QuantReg(-returns - start[:-1], design[:-1]).fit(level).params
        miss = -returns - var[:-1]
        profile.append((np.maximum(level * miss, (level - 1) * miss).mean(), var[-1]))
    loss, var = min(profile)
    found = caviar["estimate"](returns, level)
    assert caviar["quantile_loss"](found, returns, level) == pytest.approx(loss, rel=1e-4)
    assert caviar["var_path"](found, returns, level)[-1] == pytest.approx(var, rel=0.01)


def test_a_class_that_was_defined_again_is_noticed(monkeypatch):
    main = sys.modules["__main__"]
    monkeypatch.setattr(main, "Model", defined(CELL), raising=False)
    register_model("mine", main.Model)
    assert not user_registry.is_outdated("mine")
    monkeypatch.setattr(main, "Model", defined(CELL))
    assert user_registry.is_outdated("mine")
    register_model("newer", main.Model)
    assert not user_registry.is_outdated("mine")
