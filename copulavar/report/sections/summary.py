"""The top of the page: the verdict and the headline numbers."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from copulavar.evaluation.traffic_light import WINDOW, ZONES, first_counts, too_few, zone
from copulavar.evaluation.verdict import ES_TEST, FEWEST_EXPECTED, summary_sentences
from copulavar.flags import MEANINGS, flags_of
from copulavar.report.content import ReportContent
from copulavar.report.formats import day, money, percent
from copulavar.report.headline import Finding, Tile
from copulavar.report.sections import last_day, limits
from copulavar.report.sections.book import has_quantities
from copulavar.report.sections.record import filled_in, settled, shortest_horizon
from copulavar.wording import base_name, counted, level_name, listed

_OUTCOMES = {
    "pass": "passes its backtest",
    "borderline": "is borderline in its backtest",
    "fail": "fails its backtest",
    "too_short": "has too short a record to judge",
}
_TILE_HORIZONS = (1, 10)
_MOST_IN_A_ROW = 5
_LARGE_ERROR = 0.05
_REVISIONS_ON_TOP = 2
MEASURES = {"var": "VaR", "es": "ES"}


def subtitle(content: ReportContent) -> str:
    """Return the line under the title: the forecast's date, the model and the book's size."""
    risk, parts = content.rows("risk"), []
    if len(risk):
        date, cutoff = risk.iloc[0][["date", "cutoff"]]
        parts.append(f"Forecast for {date.day_name()} {day(date)}, from prices to {day(cutoff)}")
    book, (base, kind) = content.rows("positions"), content.base_of(content.model)
    size = counted(len(content.data["assets"]), "asset")
    size = counted(len(book), "position") if has_quantities(book) else size
    if dated := content.data.get("positions_date"):
        size += f" as of {day(pd.Timestamp(dated))}"
    parts += [f"Model {content.model}", size]
    if base:
        parts.append(f"{base_name(kind).capitalize()} {money(1, base, '', content.currency)}")
        for stated in content.rows("nav").get("date", pd.Series()).dropna():
            parts[-1] += f" as of {day(stated)}" if kind == "value" else ""
    return " · ".join(parts)


def findings(content: ReportContent) -> tuple[list[Finding], list[Finding]]:
    """Return the boxes above the tiles, and those below. Limits, if any are set, come first."""
    held = [limit for limit in content.limits if limit not in content.alerts]
    if content.alerts:
        title = f"{counted(len(content.alerts), 'limit')} tripped"
        met = [Finding("pass", f"{counted(len(held), 'limit')} met", held)] if held else []
        return [Finding("fail", title, list(content.alerts))], [*met, _backtest(content)]
    if held:
        return [Finding("pass", "Within limits", held)], [_backtest(content)]
    return [_backtest(content)], []


def _backtest(content: ReportContent) -> Finding:
    horizon = shortest_horizon(content)
    key = {"model": content.model, "level": content.level, "horizon": horizon}
    overall = content.rows("tests", test="overall", **key)
    if overall.empty or (row := overall.iloc[0])["verdict"] not in _OUTCOMES:
        words = "No day with any risk has an outcome yet, so nothing is tested."
        return Finding("too_short", f"Model {content.model} has no record yet", [words])
    periods = counted(row["n"], "day" if horizon == 1 else "period")
    periods += f" of {horizon} days" * (horizon > 1)
    expected = row["n"] * (1 - content.level)
    record = (
        f"{counted(row['breaches'], 'breach')} in {periods}, "
        f"against {expected:,.{1 if expected >= 0.1 else 3}f} expected."
    )
    tests = content.rows("tests")
    lines = [" ".join([record, *_objections(content, content.rows("tests", **key))])]
    has_overview = not content.nightly and (tests["test"] == "overall").sum() > 1
    if row["verdict"] == "too_short" and not has_overview:
        lines[0] += f" A pass needs at least {FEWEST_EXPECTED} expected."
    if content.nightly:
        lines += _elsewhere(content, row.name)
        lines += filled_in(settled(content, content.model, horizon))[:1]
    if has_overview:
        lines.append("Overall: " + " ".join(summary_sentences(tests, content.rows("scores"))))
    where = f"{horizon}-day {level_name(content.level)}"
    title = f"Model {content.model} {_OUTCOMES[row['verdict']]} ({where})"
    return Finding(row["verdict"], title, lines)


def _objections(content: ReportContent, tests: pd.DataFrame) -> list[str]:
    """Say in plain words what each of the verdict's three tests rejects."""
    failed = tests[tests["verdict"] == "fail"].set_index("test")
    found = []
    if "kupiec" in failed.index:
        n, breaches = failed.loc["kupiec", ["n", "breaches"]]
        count, size = ("many", "low") if breaches > n * (1 - content.level) else ("few", "high")
        found.append(f"That is too {count}: VaR is too {size}.")
    if "independence" in failed.index:
        found.append("The breaches are not independent from one period to the next.")
    if ES_TEST in failed.index:
        found.append("The breaches were larger than ES said.")
    return found


def _elsewhere(content: ReportContent, headline: object) -> list[str]:
    """Name the other levels and horizons at which the model fails, which a pass would hide."""
    rows = content.rows("tests", test="overall", model=content.model, verdict="fail")
    places = [
        f"{row.horizon}-day {level_name(row.level)}"
        for row in rows.itertuples()
        if row.Index != headline
    ]
    also = "also " * (len(places) < len(rows))
    return [f"It {also}fails at {', '.join(places)}."] if places else []


def tiles(content: ReportContent) -> list[list[Tile]]:
    """Return the rows: the use of limits, and then VaR, ES, the traffic light and the last P&L."""
    limited = content.data.get("limits_horizon", 1)
    horizons = _TILE_HORIZONS if limited == 1 else (limited, 1)
    figures = [tile for horizon in horizons for tile in _risk_tiles(content, horizon)]
    key = {"model": content.model, "level": content.level, "horizon": limited}
    flagged = tuple(
        line for risk in content.rows("risk", **key).itertuples() for line in _flags(risk)
    )
    record = [*_light(content), *last_day.tiles(content)]
    rows = [figures, record] if len(figures + record) > _MOST_IN_A_ROW else [figures + record]
    return [limits.tiles(content, flagged), *rows]


def _flags(risk: Any) -> list[str]:
    names = dict.fromkeys(flag.replace("_", " ") for flag, _ in flags_of(risk.status))
    return [f"Flagged: {listed(names, 3)}."] if names else []


def _risk_tiles(content: ReportContent, horizon: int) -> Iterator[Tile]:
    # The limits just above these figures may be fractions of net value.
    is_gross = content.base_of(content.model)[1] == "gross"
    of = "of gross exposure" if is_gross and content.limits else ""
    key = {"model": content.model, "level": content.level, "horizon": horizon}
    for risk in content.rows("risk", **key).itertuples():
        for measure, name in MEASURES.items():
            share, error = getattr(risk, measure), getattr(risk, f"{measure}_error")
            caveats = _flags(risk)
            if error > _LARGE_ERROR * abs(share):
                caveats.append(f"{name} is imprecise: its Monte Carlo error is {percent(error)}.")
            if not content.limits and measure == "var":
                caveats += limits.nav_caveats(content)
            yield Tile(
                f"{horizon}-day {level_name(content.level)} {name}",
                percent(share),
                money(share, content.value_of(content.model), "", content.currency),
                _movement(content.rows("risk_changes", measure=measure, **key)),
                of=of,
                caveats=tuple(caveats),
            )


def _light(content: ReportContent) -> list[Tile]:
    """Return the traffic light's tile, in the worse colour if there is an actual P&L too."""
    if (recent := _at_risk(settled(content, content.model, 1)).tail(WINDOW)).empty:
        return []
    counts = int(recent["breach"].sum()), len(recent), content.level
    colour, caveats = zone(*counts), []
    remark = f"in {counted(len(recent), 'day')} to {day(recent['date'].iloc[-1])}"
    remark += "; too few, so VaR is likely too high" * too_few(*counts)
    light = content.data.get("traffic_light", {})
    breaches, days = counts[:2]
    if actual := light.get("actual_zone"):
        # The count that stands under the colour is the one that gives it.
        if ZONES.index(actual) > ZONES.index(colour):
            other = f"{breaches} in {days} on hypothetical P&L"
            colour, breaches, days = actual, light["actual_breaches"], light["actual_days"]
            remark = f"in {counted(days, 'day')} on actual P&L; {other}"
        else:
            remark += f"; {light['actual_breaches']} in {light['actual_days']} on actual P&L"
    if missing := light.get("actual_missing"):
        caveats.append(f"No actual P&L for {counted(len(missing), 'day')}.")
    if days < WINDOW:
        yellow = first_counts(days, content.level)["yellow"]
        caveats.append(f"A short record: green ends at {counted(yellow - 1, 'breach')}.")
    count, title = counted(breaches, "breach"), "Traffic light"
    return [Tile(title, colour.capitalize(), count, remark, colour, caveats=tuple(caveats))]


def _at_risk(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the days on which no loss could happen, as the tests do."""
    return rows[rows[["realized", "var", "es"]].any(axis=1)] if len(rows) else rows


def _movement(changes: pd.DataFrame) -> str:
    if changes.empty:
        return ""
    before, now = (percent(changes.iloc[0][name]) for name in ("previous", "current"))
    if before == now:
        return "unchanged"
    return f"{'up' if changes.iloc[0]['change'] > 0 else 'down'} from {before} the day before"


def notices(content: ReportContent) -> list[str]:
    """Return what a reader must know before trusting the headline numbers."""
    lines = []
    key = {"model": content.model, "level": content.level, "horizon": 1}
    for risk in content.rows("risk", **key).to_dict("records"):
        assets_of: dict[str, list[str]] = {}
        for flag, asset in flags_of(risk["status"]):
            assets_of.setdefault(flag, []).append(asset)
        for flag, assets in assets_of.items():
            whose = f" for {listed(assets, 4)}" * any(assets)
            lines.append(f"This forecast is flagged{whose}. {MEANINGS.get(flag, flag)}")
    lines += content.revisions[:_REVISIONS_ON_TOP]
    if more := len(content.revisions[_REVISIONS_ON_TOP:]):
        lines.append(f"{counted(more, 'more revision')} below.")
    if content.warnings:
        lines.append(f"The run gave {counted(len(content.warnings), 'warning')}, listed below.")
    return lines
