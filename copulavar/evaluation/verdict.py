"""The results in one table and a few sentences. It imports pandas only, to start quickly."""

from collections.abc import Iterable

import pandas as pd

from copulavar.wording import level_name

ES_TEST = "acerbi_szekely_z1"
CORE_TESTS = ("kupiec", "independence", ES_TEST)
FEWEST_EXPECTED = 5
"""With fewer expected breaches, not being rejected says too little to be called a pass."""

_KEY = ["model", "horizon", "level"]
_PICKED = {
    "ratio": ("violation_ratio", "statistic"),
    "kupiec_p": ("kupiec", "p_value"),
    "independence_p": ("independence", "p_value"),
    "conditional_coverage_p": ("conditional_coverage", "p_value"),
    "es_p": (ES_TEST, "p_value"),
    "zone": ("traffic_light", "verdict"),
    "zone_last_250": ("traffic_light_latest", "verdict"),
    "breaches_last_250": ("traffic_light_latest", "breaches"),
}
_UNDECIDED = ["too_short", "not_computed"]


def overview(tests: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Summarise the tests and scores in a row for each model, horizon and level.

    `verdict` is pass, borderline, fail, too_short or not_computed. `zone` is of the whole record.
    `ranked_on` is the number of periods behind `quantile_loss`. `relative_loss` is that loss over
    the lowest of the same `portfolio`, and NaN for a model that was ranked alone.
    """

    def rows_of(test: str) -> pd.DataFrame:
        return tests[tests["test"] == test].set_index(_KEY)

    table = rows_of("overall")[["n", "breaches"]]
    table["expected"] = table["n"] * (1 - table.index.get_level_values("level"))
    for name, (test, column) in _PICKED.items():
        table[name] = rows_of(test)[column]
    table["zone_last_250"] = table["zone_last_250"].fillna("not_computed")
    table["breaches_last_250"] = (
        table["breaches_last_250"].where(table["zone_last_250"] != "not_computed").astype("Int64")
    )
    scored = scores.set_index(_KEY)
    table["quantile_loss"] = scored["quantile_loss"].reindex(table.index)
    table["ranked_on"] = scored["n"].reindex(table.index, fill_value=0)
    table["in_mcs"] = scored["in_mcs"].reindex(table.index, fill_value=False)
    table["verdict"] = rows_of("overall")["verdict"]
    table["portfolio"] = scored["portfolio"].reindex(table.index, fill_value="")
    table["relative_loss"] = _relative_losses(scored).reindex(table.index)
    table["mcs_p_value"] = scored["mcs_p_value"].reindex(table.index)
    return table.reset_index()


def _relative_losses(scores: pd.DataFrame) -> pd.Series:
    rivals = scores.groupby(["portfolio", "horizon", "level"])
    lowest = rivals["quantile_loss"].transform("min")
    # Models that share no period each rank first, whatever their losses.
    is_apart = (rivals["rank"].transform("max") == 1) & (
        rivals["quantile_loss"].transform("max") > lowest
    )
    is_ranked = (rivals["quantile_loss"].transform("count") > 1) & ~is_apart
    return scores["quantile_loss"] / lowest.where(is_ranked & (lowest > 0))


def summary_sentences(tests: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """Say who passes, who does not, who is best, and where the sample is too short.

    There is at most one sentence for each.
    """
    table = tests[tests["test"] == "overall"]
    if not table["n"].any():
        if table["note"].str.contains("riskless").any():
            return ["No day has any risk, so nothing is tested."]
        return ["No forecast has an outcome yet, so nothing is tested."]
    # A user's model may not forecast every horizon.
    is_judged = table.groupby("horizon")["n"].transform("max") == 0
    is_judged |= (table["n"] > 0) | table["note"].str.contains("riskless")
    absent, table = table[~is_judged], table[is_judged]
    decided = table[~table["verdict"].isin(_UNDECIDED)]
    sentences = [
        _passing(decided, table),
        _failing(decided, table),
        _without_es(decided, tests, scores),
        _best(scores),
        _too_short(table),
        *(f"{clause}." for clause in _clauses(absent, tests, "has no record", "have no record")),
    ]
    return [sentence for sentence in sentences if sentence]


def ranking_caveat(summary: pd.DataFrame) -> str:
    """Return a caveat if these overview rows' losses leave out periods that were tested."""
    fewer = summary.loc[summary["ranked_on"] < summary["n"], "ranked_on"]
    if fewer.empty:
        return ""
    counts = _listed(f"{count:,}" for count in sorted(set(fewer)))
    return f"Losses are compared on only the {counts} periods that the models share."


def _listed(words: Iterable[str]) -> str:
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last


def _subject(models: list[str], singular: str, plural: str) -> str:
    return f"{_listed(models)} {singular if len(models) == 1 else plural}"


def _where(rows: pd.DataFrame, table: pd.DataFrame) -> str:
    """Name the rows' levels, as in "at 95% and 99%", and horizons unless all are one day."""
    places = []
    for horizon, levels in rows.groupby("horizon")["level"]:
        place = "at " + _listed(map(level_name, sorted(set(levels))))
        if (table["horizon"] != 1).any():
            place += f" over {horizon} day{'' if horizon == 1 else 's'}"
        places.append(place)
    return " and ".join(places)


def _clauses(rows: pd.DataFrame, table: pd.DataFrame, singular: str, plural: str) -> list[str]:
    """Return a clause for each set of models with the same levels."""
    models_at: dict[str, list[str]] = {}
    for model, own in rows.groupby("model", sort=False):
        models_at.setdefault(_where(own, table), []).append(str(model))
    return [f"{_subject(models, singular, plural)} {at}" for at, models in models_at.items()]


def _passing(decided: pd.DataFrame, table: pd.DataFrame) -> str:
    if decided.empty:
        return ""
    passed = decided["verdict"] == "pass"
    clean = decided[passed.groupby(decided["model"]).transform("all")]
    if not clean.empty:
        return "; ".join(_clauses(clean, table, "passes", "pass")) + "."
    if table["model"].nunique() > 1:
        return "No model passes at every level." if passed.any() else "No model passes."
    return "".join(f"{clause}." for clause in _clauses(decided[passed], table, "passes", "pass"))


def _failing(decided: pd.DataFrame, table: pd.DataFrame) -> str:
    failed = decided[decided["verdict"] == "fail"]
    borderline = decided[decided["verdict"] == "borderline"]
    if table["model"].nunique() > 1:
        borderline = borderline[~borderline["model"].isin(failed["model"])]
    clauses = _clauses(failed, table, "fails", "fail")
    clauses += _clauses(borderline, table, "is borderline", "are borderline")
    return "; ".join(clauses) + "." if clauses else ""


def _without_es(decided: pd.DataFrame, tests: pd.DataFrame, scores: pd.DataFrame) -> str:
    """Name the models that give no ES where others do, as their verdict is easier to pass."""
    is_tested = (tests["test"] == ES_TEST) & tests["p_value"].notna()
    with_es = {*tests.loc[is_tested, "model"], *scores.dropna(subset="fz_loss")["model"]}
    models = [name for name in decided["model"].unique() if name not in with_es]
    if not (models and with_es):
        return ""
    return f"{_subject(models, 'gives', 'give')} no ES, so only VaR is tested."


def _best(scores: pd.DataFrame) -> str:
    """Say which model has the best mean rank over levels and horizons.

    The rivals that it names are never outside the confidence set.
    """
    clauses = []
    for _, rows in scores.dropna(subset="mcs_p_value").groupby("portfolio", sort=False):
        models = rows.groupby("model", sort=False)
        ranks = models["rank"].mean()
        best = list(ranks.index[ranks == ranks.min()])
        rivals = [name for name, kept in models["in_mcs"].all().items() if kept]
        rivals = [name for name in rivals if name not in best]
        clause = _subject(best, "ranks", "rank") + " best by quantile loss"
        if scores["portfolio"].nunique() > 1:
            clause += f" among {_listed(ranks.index)}"
        if rivals:
            clause += f", but {_subject(rivals, 'is', 'are')} not significantly worse"
        clauses.append(clause)
    return "; ".join(clauses) + "." if clauses else ""


def _too_short(table: pd.DataFrame) -> str:
    short = table[table["verdict"].isin(_UNDECIDED)]
    if short.empty:
        return ""
    whose = ""
    if short["model"].nunique() < table["model"].nunique():
        whose = f" for {_listed(short['model'].unique())}"
    return (
        f"The sample is too short to tell{whose} {_where(short, table)}: "
        f"a pass needs at least {FEWEST_EXPECTED} expected breaches."
    )
