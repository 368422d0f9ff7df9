"""Where the risk is: by position and by group, and the factors' mean moves beyond VaR."""

import numpy as np
import pandas as pd

from copulavar.book.grouping import BY_KIND, REMAINDER, SHARES, informative_groupings
from copulavar.report.blocks import Block, Column, Grid, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import (
    aligned,
    amounts,
    bars,
    factor_moves,
    money,
    numbers,
    with_money,
)
from copulavar.report.sections.summary import MEASURES
from copulavar.wording import counted, level_name

_MOST_ASSETS, _MOST_GROUPS, _MOST_FOLDED, _MOST_FACTORS = 15, 8, 1000, 8
_OPEN_GROUPINGS = 2
_ALONE = (
    "Contributions sum to the portfolio's figure; a negative one is a hedge. Alone is the "
    "position's risk with nothing else held."
)


def build(content: ReportContent) -> list[Block]:
    """Build the tables of Euler contributions by position and by group, and of tail moves."""
    if not (models := content.models_in("contributions")):
        return []
    model = models[0]
    first, *others = content.rows("contributions", model=model)["horizon"].unique()
    parts = _ranked(content, "contributions", model, first, "asset")
    blocks: list[Block] = [_positions(content, model, first, parts, _MOST_ASSETS)]
    if len(parts) > _MOST_ASSETS + 1:
        title = (
            f"{'All' if len(parts) <= _MOST_FOLDED + 1 else 'More of the'} {len(parts):,} assets"
        )
        blocks += folded(title, [_positions(content, model, first, parts, _MOST_FOLDED)])
    groups = _groups(content, model, first, _MOST_GROUPS)
    blocks += [Grid(groups[:_OPEN_GROUPINGS])] if groups else []
    whole = _groups(content, model, first, _MOST_FOLDED)
    more = [
        table for table in whole if table.rows not in (t.rows for t in groups[:_OPEN_GROUPINGS])
    ]
    blocks += folded("More groups", [Grid(more)] if more else [])
    for horizon in others:
        parts = _ranked(content, "contributions", model, horizon, "asset")
        groups = _groups(content, model, horizon, _MOST_GROUPS)
        tables: list[Block] = [
            _positions(content, model, horizon, parts, _MOST_FOLDED),
            Grid(groups),
        ]
        blocks += folded(f"Over {counted(horizon, 'day')}", tables[: 1 + bool(groups)])
    return blocks + _tail_moves(content, model, first)


def _ranked(
    content: ReportContent, table: str, model: str, horizon: int, name: str, **key: str
) -> pd.DataFrame:
    rows = content.rows(table, model=model, horizon=horizon, level=content.level, **key)
    parts = rows.set_index(name)[[c for c in ("weight", *SHARES) if c in rows]]
    return parts.sort_values("es", key=abs, ascending=False, kind="stable")


def _totalled(parts: pd.DataFrame, most: int) -> tuple[pd.DataFrame, list[Column]]:
    """Return rows for the largest parts, the rest and the total, and columns of their shares."""
    total, most = parts.sum(skipna=False), most + (len(parts) == most + 1)
    rest = parts.iloc[most:]
    added = {counted(len(rest), "other"): rest.sum(skipna=False)} if len(rest) else {}
    rows = pd.concat([parts.iloc[:most], pd.DataFrame(added | {"Total": total}).T])
    shares = rows["es"] / (total["es"] if total["es"] > 0 else np.nan)
    return rows, [
        Column("Share of ES", numbers(shares, "z.0%")),
        Column("", [*bars(parts["es"].iloc[:most]), *[""] * (len(added) + 1)], "bar"),
    ]


def _positions(
    content: ReportContent, model: str, horizon: int, parts: pd.DataFrame, most: int
) -> PageTable:
    (rows, shares), value, words = _totalled(parts, most), content.value_of(model), _ALONE
    columns = [
        Column("Asset", rows.index, "name"),
        *shares,
        Column("Weight", numbers(rows["weight"], "z.1%")),
        Column("ES", aligned(rows["es"])),
        *amounts("ES amount", rows["es"], value, content.currency),
        Column("VaR", aligned(rows["var"])),
        Column("ES alone", aligned(rows["standalone_es"])),
        Column("VaR alone", aligned(rows["standalone_var"])),
    ]
    if len(parts) > 1:
        saved = (rows[f"standalone_{m}"].iloc[-1] - rows[m].iloc[-1] for m in MEASURES)
        var, es = with_money(saved, value, "", content.currency)
        sums = [cell.text + f" ({cell.below})" * bool(value) for cell in (es, var)]
        words += f" Diversification takes {sums[0]} off ES and {sums[1]} off VaR."
    title = f"Euler contributions to {horizon}-day {level_name(content.level)} risk, model {model}"
    return PageTable(columns, title, words, totals=1)


def _groups(content: ReportContent, model: str, horizon: int, most: int) -> list[PageTable]:
    key = {"model": model, "horizon": horizon, "level": content.level}
    if (every := content.rows("groups", **key)).empty:
        return []
    tables, value = [], content.value_of(model)

    def sizes(shares: pd.Series) -> list[str]:
        return [money(share, value) for share in shares] if value else aligned(shares)

    for by in informative_groupings(every, len(content.rows("contributions", **key))):
        parts = _ranked(content, "groups", model, horizon, "group", by=by)
        rows, shares = _totalled(parts, most)
        # Risks alone do not add up, so the rows that are sums have none.
        sums = 1 + (len(rows) <= len(parts))
        columns = [
            Column("Group", rows.index, "name"),
            *shares,
            Column("ES", sizes(rows["es"])),
            Column("VaR", sizes(rows["var"])),
            Column("ES alone", sizes(rows["standalone_es"][:-sums]) + [""] * sums),
        ]
        has_rest = by == BY_KIND and REMAINDER in parts.index
        words = "The remainder is the kinds' interplay, and the passing of time." * has_rest
        title = f"By {'kind of factor' if by == BY_KIND else by}"
        title += f", in {content.currency}" * bool(value and content.currency)
        tables.append(PageTable(columns, title, words, totals=1))
    return tables


def _tail_moves(content: ReportContent, model: str, horizon: int) -> list[Block]:
    rows = content.rows("tail_moves", model=model, horizon=horizon, level=content.level)
    if len(rows) < 2:
        return []
    rows = rows.sort_values("sigmas", key=abs, ascending=False, kind="stable")

    def table(shown: pd.DataFrame, title: str = "", words: str = "") -> PageTable:
        columns = [
            Column("Factor", shown["factor"], "name"),
            Column("Mean move", factor_moves(shown)),
            Column("Standard deviations", numbers(shown["sigmas"], "+z.1f")),
            Column("", bars(shown["sigmas"]), "bar"),
        ]
        return PageTable(columns, title, words)

    most = _MOST_FACTORS + (len(rows) == _MOST_FACTORS + 1)
    words = f"Each factor's mean move in the scenarios beyond the {level_name(content.level)} VaR."
    rest = [table(rows[most:])] if len(rows) > most else []
    title = counted(len(rows) - most, "more factor")
    return [table(rows[:most], "What a bad day looks like", words), *folded(title, rest)]
