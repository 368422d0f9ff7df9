"""The book's DV01 by currency and tenor, its duration, currency exposure and vega."""

import pandas as pd

from copulavar.book.sensitivity_totals import currency_exposures, duration, of_kind
from copulavar.report.blocks import Block, Column, Grid, PageTable, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import amounts, numbers, percents
from copulavar.wording import base_name

_MOST_ROWS = 40


def build(content: ReportContent) -> list[Block]:
    """Build a table for each kind of factor that the book has, prices aside."""
    if (rows := content.rows("sensitivities")).empty:
        return []
    tables = [
        *_dv01(content, of_kind(rows, "rate")),
        *_spreads(content, of_kind(rows, "spread")),
        *_currencies(content, currency_exposures(rows)),
        *_vega(content, of_kind(rows, "volatility")),
    ]
    if not tables:
        return []
    words = (
        "Each figure moves one factor, with no time passing. A volatility, a spread or a rate "
        "that a position gives as a number is no factor, so is not here."
    )
    return [Grid(tables, title="Sensitivities"), note(words)]


def _gains(content: ReportContent, header: str, shares: list[float]) -> list[Column]:
    value = content.value_of(content.model)
    in_money = amounts(header, shares, value, content.currency, "+")
    return in_money or [Column(header, percents(shares, "+"))]


def _listed(rows: pd.DataFrame) -> tuple[list[str], list[float]]:
    """Return the largest factors' names and returns, in their own order, and then the rest's."""
    shown = rows.loc[rows["return"].abs().nlargest(_MOST_ROWS).index.sort_values()]
    names, shares = list(shown["factor"]), list(shown["return"])
    if len(rest := rows.drop(shown.index)):
        return [*names, f"{len(rest)} others"], [*shares, rest["return"].sum()]
    return names, shares


def _with_duration(content: ReportContent, rows: pd.DataFrame, title: str, gain: str) -> PageTable:
    names, shares = _listed(rows)
    shares.append(rows["return"].sum())
    columns = [
        Column("Factor", [*names, "Total"], "name"),
        *_gains(content, gain, shares),
        Column("Duration", numbers(map(duration, shares))),
    ]
    base = base_name(content.base_of(content.model)[1]) or "book"
    words = f"The P&L for a rise of 1bp. Duration is in years, on the {base}."
    return PageTable(columns, title, words, totals=1)


def _dv01(content: ReportContent, rows: pd.DataFrame) -> list[Block]:
    rows = rows.sort_values(["curve", "years"], kind="stable").reset_index(drop=True)
    return [
        _with_duration(content, own, f"{currency or 'Interest'} rates", "DV01")
        for currency, own in rows.groupby("quoted_in", sort=False)
    ]


def _spreads(content: ReportContent, rows: pd.DataFrame) -> list[Block]:
    return [_with_duration(content, rows, "Credit spreads", "CS01")] if len(rows) else []


def _currencies(content: ReportContent, exposures: pd.Series) -> list[Block]:
    if exposures.empty:
        return []
    value = content.value_of(content.model)
    shares = exposures / (value or 1.0)
    columns = [
        Column("Currency", exposures.index, "name"),
        *amounts("Exposure", shares, value, content.currency, "+"),
        Column("Share", numbers(shares, "+z.1%")),
    ]
    words = "The money that moves one for one with each currency, net of hedges."
    return [PageTable(columns, "Currency exposure", words)]


def _vega(content: ReportContent, rows: pd.DataFrame) -> list[Block]:
    if rows.empty:
        return []
    names, shares = _listed(rows)
    if is_summed := len(names) > 1:
        names, shares = [*names, "Total"], [*shares, sum(shares)]
    columns = [Column("Factor", names, "name"), *_gains(content, "Vega", shares)]
    words = "The P&L for a rise of one point of volatility."
    return [PageTable(columns, "Volatility", words, totals=int(is_summed))]
