"""The models' ranking and their tests."""

import numpy as np
import pandas as pd

from copulavar.evaluation.glossary import DESCRIPTIONS
from copulavar.evaluation.verdict import CORE_TESTS, overview, ranking_caveat, summary_sentences
from copulavar.report.blocks import Block, Cell, Column, PageTable, Text, folded, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import MISSING, number, numbers, p_value, percent, verdict
from copulavar.report.sections.record import shortest_horizon
from copulavar.wording import counted, level_name, listed

_MAIN_TESTS = ("overall", *CORE_TESTS, "conditional_coverage", "duration", "dq")
_MODELS_ACROSS = 10
_STATISTICS = {"es_distance": ".1e", "frtb_desk": ".0f"}
_LOSSES = ("mean_excess", "largest_excess", "acerbi_szekely_absolute")
_RANKING = (
    "Loss is the quantile loss of VaR over the best model's; FZ loss scores VaR and ES together. "
    "Lower is better. A model in the confidence set is not significantly worse than the best."
)


def build(content: ReportContent) -> list[Block]:
    """Build the ranking and the tests for each horizon and level, folding all but the headline."""
    tests = content.rows("tests")
    if tests.empty or not tests["n"].any():
        return []
    summary = overview(tests, content.rows("scores"))
    # A backtest's page has these sentences at its top.
    sentences = summary_sentences(tests, content.rows("scores"))
    blocks: list[Block] = [Text(" ".join(sentences))] if content.nightly else []
    others: list[Block] = []
    was_run = set(tests["test"])
    main = [name for name in _MAIN_TESTS if name in was_run]
    names = [name for name in DESCRIPTIONS if name in was_run]
    for (horizon, level), rows in summary.groupby(["horizon", "level"]):
        if not rows["n"].any():
            continue
        about = f"{horizon}-day {level_name(level)}"
        own = content.rows("tests", horizon=horizon, level=level)
        ranking = _ranking(content, rows, about)
        if (horizon, level) != (shortest_horizon(content), content.level):
            every = _tests(content, own, names, f"Tests, {about}")
            others += folded(f"Ranking and tests, {about}", ranking + every)
            continue
        further = [name for name in names if name not in main]
        blocks += ranking + _tests(content, own, main, f"Main tests, {about}")
        blocks += folded(f"{len(further)} further tests", _tests(content, own, further, ""))
        blocks += folded("Breaches by year", _by_year(content, horizon, level))
    if (left_out := len(DESCRIPTIONS) - len(names)) and content.nightly:
        others.append(note(f"For {left_out} more tests, run the night with nightly.tests: all."))
    return blocks + others


def _ranking(content: ReportContent, summary: pd.DataFrame, about: str) -> list[Block]:
    key = ["model", "horizon", "level"]
    scores = content.rows("scores")[[*key, "rank", "fz_loss"]]
    every = summary.merge(scores, "left", key)
    is_daily = bool((summary["horizon"] == 1).all())
    blocks: list[Block] = []
    for _, rows in every.groupby("portfolio", sort=False):
        whose = f", portfolio of {listed(rows['model'], 4)}" * (len(rows) < len(every))
        rows = rows.sort_values("rank", kind="stable")
        kept = np.where(rows["in_mcs"], "in", "out")
        columns = [
            Column("Model", rows["model"], "name"),
            Column("Verdict", map(verdict, rows["verdict"]), "words"),
            Column("Rank", numbers(rows["rank"].where(rows["relative_loss"].notna()), ".0f")),
            Column("Breaches", numbers(rows["breaches"], ",d")),
            Column("Expected", numbers(rows["expected"], ",.1f")),
            Column("Zone, whole record", map(verdict, rows["zone"]), "words"),
            *[Column("Zone, last 250 days", map(verdict, rows["zone_last_250"]), "words")]
            * is_daily,
            Column("Loss", numbers(rows["relative_loss"], ".3f")),
            Column("FZ loss", numbers(rows["fz_loss"], ".3f")),
            Column("Confidence set", np.where(rows["mcs_p_value"].notna(), kept, MISSING)),
        ]
        blocks.append(PageTable(columns, f"Ranking, {about}{whose}", highlight=content.model))
    apart = " Only models of the same portfolio are ranked together." * (len(blocks) > 1)
    return [*blocks, note(f"{_RANKING}{apart} {ranking_caveat(summary)}".strip())]


def _tests(content: ReportContent, rows: pd.DataFrame, names: list[str], title: str) -> list[Block]:
    cells = {(row.model, row.test): _result(row) for row in rows.itertuples()}
    titles = [Cell(DESCRIPTIONS[name][0], below=DESCRIPTIONS[name][1]) for name in names]
    columns = [
        Column(model, [cells.get((model, name), MISSING) for name in names], "model")
        for model in sorted(rows["model"].unique(), key=lambda model: model != content.model)
    ]
    significance = content.manifest["config"]["evaluation"]["significance"]
    words = (
        "Where there are two figures, they are the p-value and, below it, the statistic. A cross "
        f"means rejected at {level_name(significance)}. "
        "A correct model fails one of many tests now and then."
    )
    skipped = rows[rows["test"].isin(names) & (rows["verdict"] == "not_computed")]
    reasons = [
        f"{listed((DESCRIPTIONS[name][0] for name in each['test'].unique()), 3)} ({reason})"
        for reason, each in skipped.groupby("note", sort=False)
    ]
    words += f" Not computed: {'; '.join(reasons)}." if reasons else ""
    return [*_across(Column("Test", titles, "test"), columns, title), note(words)]


def _across(first: Column, models: list[Column], title: str) -> list[Block]:
    """Split the models' columns over as many tables as it takes for each to fit on paper."""
    starts = range(0, len(models), _MODELS_ACROSS)
    return [PageTable([first, *models[i : i + _MODELS_ACROSS]], title) for i in starts]


def _result(row: pd.Series) -> Cell:
    if row.verdict == "not_computed":
        return Cell(MISSING)
    if row.test in ("overall", "traffic_light", "traffic_light_latest"):
        return verdict(row.verdict)
    tone = "fail" if row.verdict == "fail" else ""
    if np.isfinite(row.p_value):
        return Cell(p_value(row.p_value), tone, _statistic(row))
    return Cell(_statistic(row), tone)


def _statistic(row: pd.Series) -> str:
    if row.test in _LOSSES:
        return percent(row.statistic)
    return number(row.statistic, _STATISTICS.get(row.test, "z.2f"))


def _by_year(content: ReportContent, horizon: int, level: float) -> list[Block]:
    if (rows := content.rows("breach_rates", horizon=horizon, level=level, by="year")).empty:
        return []
    years = rows.groupby("period")[["n", "expected"]].max()
    unit = "day" if horizon == 1 else "period"
    labels = [
        Cell(year, below=f"{expected:.1f} expected in {counted(n, unit)}")
        for year, n, expected in years.itertuples()
    ]
    columns = [
        Column(
            model, numbers(own.set_index("period")["breaches"].reindex(years.index), ".0f"), "model"
        )
        for model, own in rows.groupby("model", sort=False)
    ]
    return _across(Column("Year", labels, "test"), columns, "")
