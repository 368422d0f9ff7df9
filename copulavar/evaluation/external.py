"""Another system's forecasts: from a file to the table that `evaluate_forecasts` takes."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from copulavar.errors import InputError
from copulavar.evaluation.periods import clear_of_each_other, ended_by_spacing
from copulavar.reader.records import read_records
from copulavar.reader.settings import ReadSettings
from copulavar.wording import choices, counted, quoted

DEFAULT_MODEL = "external"
_KEY = ["model", "horizon", "level"]
_VALUES = ["var", "es", "realized", "pit", "sigma"]
_LONGEST_HORIZON = 10_000
# A drift can make a few VaRs negative; more than this share is a convention or a mistake.
_ODD_SHARE = 0.1
# Percent against fractions is a factor of 100; no usable model is off by this much.
_UNIT_FACTOR = 15
_FEWEST_TO_JUDGE = 20

logger = logging.getLogger("copulavar")


def read_forecasts(
    path: str | Path,
    level: float | None = None,
    settings: ReadSettings | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read and check a file of another system's forecasts.

    The columns are date, model, horizon, level, var, es, realized, pit, sigma and ended. Amounts
    keep the file's unit, with VaR and ES as positive losses and NaN where missing. `level` stands
    in for a level column, or picks one level from it. `columns` gives the file's labels for any of
    those names.
    """
    columns = {name.strip().casefold(): label for name, label in (columns or {}).items()}
    for name in set(columns) - {*_KEY, *_VALUES}:
        raise InputError(
            f"--column: {quoted(name)} is not a column of forecasts. "
            + choices(name, [*_VALUES, *_KEY])
        )
    records = read_records(
        path,
        settings,
        numbers=[*_VALUES, "level", "horizon"],
        texts=["model"],
        required=["realized", "var"],
        key_prefix="--",
        labels_of=columns,
    )
    table = records.reindex(columns=["date", *_KEY, *_VALUES])
    table["model"] = records.get("model", DEFAULT_MODEL)
    table["horizon"] = records.get("horizon", 1)
    table = _with_levels(table, level, path)
    _check_cells(table, path)
    table = table.astype({"model": "str", "horizon": "int64"})
    table["model"] = table["model"].str.normalize("NFC")
    _check_repeats(table, path)
    series = []
    for (model, horizon, at), rows in table.groupby(_KEY, sort=False):
        where = f"{path}, model {quoted(model)}" if table["model"].nunique() > 1 else str(path)
        where += f" at {100 * at:g}%" if table["level"].nunique() > 1 else ""
        where += f", horizon {horizon}" if table["horizon"].nunique() > 1 else ""
        rows = _as_losses(rows.sort_values("date"), where)
        rows = rows.assign(ended=ended_by_spacing(rows["date"], horizon))
        for check in (_check_shortfall, _check_unit, _check_transforms, _report_overlap):
            check(rows, where)
        series.append(rows)
    result = pd.concat(series, ignore_index=True)
    result.attrs = records.attrs
    return result


def _refuse(bad: pd.Series, path: str | Path, problem: Callable[[int], str]) -> None:
    """Stop at the first line that `bad` marks."""
    if bad.any():
        line = bad.idxmax()
        raise InputError(f"{path}, line {line}: {problem(line)}")


def _with_levels(table: pd.DataFrame, level: float | None, path: str | Path) -> pd.DataFrame:
    if level is not None and not 0.5 <= level < 1:
        raise InputError(f"--level {_not_a_level(level)}")
    written = table["level"]
    if written.isna().all():
        if level is None:
            raise InputError(
                f"{path} does not give the confidence level of its VaR. "
                "Add --level 0.99, say, or a level column."
            )
        return table.assign(level=level)
    _refuse(written.isna(), path, lambda _: "the level is missing. Give it in every row.")
    # Rounded, because 0.99 in single precision is 0.99000001.
    levels = written.where(written < 50, written / 100).round(6)
    valid = levels.between(0.5, 1, inclusive="left")
    _refuse(~valid, path, lambda line: f"level {_not_a_level(written[line])}")
    table = table.assign(level=levels)
    if level is None:
        return table
    chosen = levels == round(level, 6)
    if not chosen.any():
        known = ", ".join(f"{value:g}" for value in sorted(set(levels))[:8])
        raise InputError(f"{path} has no rows at --level {level:g}, only {known}. Drop --level.")
    return table[chosen]


def _not_a_level(value: float) -> str:
    meant = 1 - value if 0 < value < 0.5 else value / 100 if 50 <= value < 100 else 0.99
    return f"{value:g} is not a confidence level. Write {meant:g} for {100 * meant:g}% VaR."


def _check_cells(table: pd.DataFrame, path: str | Path) -> None:
    horizon, pit = table["horizon"], table["pit"]
    _refuse(table["model"] == "", path, lambda _: "the model is missing. Name it in every row.")
    _refuse(
        ~horizon.between(1, _LONGEST_HORIZON) | (horizon % 1 != 0),
        path,
        lambda _: f"the horizon must be a whole number of days, from 1 to {_LONGEST_HORIZON:,}.",
    )
    _refuse(
        (pit < 0) | (pit > 1),
        path,
        lambda line: f"pit {pit[line]:g} is not a probability. Write it between 0 and 1.",
    )
    if not table[["var", "realized"]].notna().all(axis=1).any():
        raise InputError(f"{path} has no row with both var and realized, so nothing can be tested.")


def _check_repeats(table: pd.DataFrame, path: str | Path) -> None:
    keys = table[["date", *_KEY]]

    def problem(line: int) -> str:
        first = (keys == keys.loc[line]).all(axis=1).idxmax()
        return (
            f"{keys['date'][line]:%Y-%m-%d} is also on line {first}. Remove one, or tell them "
            "apart in a model, level or horizon column."
        )

    _refuse(keys.duplicated(), path, problem)


def _as_losses(rows: pd.DataFrame, where: str) -> pd.DataFrame:
    """Turn a column of return quantiles into positive losses."""
    for column in ("var", "es"):
        values = rows[column]
        negative, positive = values < 0, values > 0
        flipped = negative.sum() > positive.sum()
        odd = positive if flipped else negative
        if odd.sum() > _ODD_SHARE * values.count():
            raise InputError(
                f"{where}: {column} has both signs (line {positive.idxmax()} is positive, line "
                f"{negative.idxmax()} negative). Write it as a positive loss in every row."
            )
        if flipped:
            logger.warning(f"{where}: {column} is negative, so its sign is reversed to a loss.")
            rows = rows.assign(**{column: -values})
        if odd.any():
            logger.warning(
                f"{where}: {column} has the other sign in {counted(odd.sum(), 'row')}, first on "
                f"line {odd.idxmax()}. That forecasts a gain; correct it if it means a loss."
            )
    return rows


def _check_shortfall(rows: pd.DataFrame, where: str) -> None:
    below = rows["es"] < rows["var"] - 1e-9 * rows["var"].abs()
    if not below.any():
        return
    message = (
        f"{where}: es is below var in {counted(below.sum(), 'row')}, first on line "
        f"{below.idxmax()}. ES is at least the VaR of the same level; check for swapped columns, "
        "another level or another unit."
    )
    if below.sum() > _ODD_SHARE * rows["es"].count():
        raise InputError(message)
    logger.warning(message)


def _check_unit(rows: pd.DataFrame, where: str) -> None:
    known = rows.dropna(subset=["var", "realized"])
    if len(known) < _FEWEST_TO_JUDGE:
        return
    if not (known["realized"] < 0).any():
        logger.warning(f"{where}: realized is never negative. It must be the signed return or P&L.")
        return
    var = known["var"].median()
    seen = known["realized"].abs().quantile(known["level"].iloc[0])
    if not seen / _UNIT_FACTOR <= var <= seen * _UNIT_FACTOR:
        logger.warning(
            f"{where}: var is typically {var:.3g}, but large realized moves are about {seen:.3g}. "
            "Check that both have the same unit."
        )
    if (ratio := (known["es"] / known["var"]).median()) > _UNIT_FACTOR:
        logger.warning(f"{where}: es is {ratio:.0f} times var. Check that both have the same unit.")


def _check_transforms(rows: pd.DataFrame, where: str) -> None:
    known = rows.dropna(subset=["var", "realized", "pit"])
    if len(known) < _FEWEST_TO_JUDGE:
        return
    ranks = known[["pit", "realized"]].rank()
    if ranks.corr().iloc[0, 1] < -0.5:
        raise InputError(
            f"{where}: pit falls as realized rises. Write losses as negative realized values, "
            "and pit as the forecast probability of a lower outcome."
        )
    hits, in_tail = known["realized"] < -known["var"], known["pit"] < 1 - known["level"]
    if (hits != in_tail).sum() > max(2, (hits | in_tail).sum() / 4):
        logger.warning(
            f"{where}: var is breached on {counted(hits.sum(), 'day')} and pit is in the tail on "
            f"{in_tail.sum():,}, which should be the same days. Check the level."
        )


def _report_overlap(rows: pd.DataFrame, where: str) -> None:
    kept = len(clear_of_each_other(rows["date"], rows["ended"]))
    if kept < len(rows):
        logger.warning(
            f"{where}: {len(rows) - kept:,} of {len(rows):,} rows are left out, as their periods "
            f"of {rows['horizon'].iloc[0]} trading days overlap an earlier one. If none overlap, "
            "correct the horizon."
        )
