"""Writes a config's price file from its `fetch:` section."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from copulavar.atomic import cause_of, replace_whole
from copulavar.errors import CopulavarError, InputError
from copulavar.market.fetch.assemble import assemble
from copulavar.market.fetch.download import FetchError
from copulavar.market.fetch.settings import FetchSettings
from copulavar.market.fetch.sources import Sources
from copulavar.market.fetch.splice import differs, with_earlier_rows
from copulavar.market.settings import DataSettings
from copulavar.reader.findings import Findings
from copulavar.reader.layout import candidates
from copulavar.reader.opening import open_table
from copulavar.reader.series import pick_series, read_series
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys
from copulavar.wording import counted, listed, name_key

# Vendors withdraw the odd wrong date from the middle of a history.
_WITHDRAWN_SHARE = 0.002
_FIX = "If that is intended, remove the file and fetch again."


@dataclass(frozen=True)
class Fetched:
    """The outcome of a fetch.

    `changed` is false if the file already held these figures. `lines` are for the terminal.
    """

    path: Path
    changed: bool
    lines: tuple[str, ...]


def fetch_prices(fetch: FetchSettings, data: DataSettings) -> Fetched:
    """Fetch every series, and write the price file `data.source`.

    The file is replaced only when every series has come, with none of its history lost.
    """
    path = _target(data)
    sources, backup = Sources(fetch), path.with_suffix(".previous.csv")
    try:
        table = assemble(fetch, sources)
        before = path.read_bytes() if path.exists() else None
        old = pd.DataFrame() if _csv(table, fetch) == before else _existing_prices(path)
        table, kept = with_earlier_rows(table, old, fetch)
        changed = (content := _csv(table, fetch)) != before
        _check_nothing_lost(table, old, path, fetch)
        # The file may be the user's own, with the same dates from another vendor.
        if revised := _revised(table, old, fetch):
            replace_whole(backup, path.read_bytes())
        replace_whole(path, content)  # Even if unchanged, so that make sees it is current.
    except OSError as error:
        raise CopulavarError(f"{path} cannot be written: {cause_of(error)}.") from None
    except CopulavarError as error:
        outcome = f"{path} is unchanged." if path.exists() else "Nothing was written."
        raise type(error)(f"{error} {outcome}") from None
    sources.findings.log()
    form, unit = ("%Y", "year") if fetch.dates == "years" else ("%Y-%m-%d", "date")
    days = table.index.strftime(form).unique()
    lines = [
        f"{'Wrote' if changed else 'Up to date:'} {path}: {len(table.columns)} series, "
        f"{counted(len(days), unit)}, {days[0]} to {days[-1]}.",
        *sources.credits(),
    ]
    if kept:
        names = (name + f" (times {x:.6g})" * (x != 1) for name, x in kept.items())
        lines.append(f"The source now starts later, so earlier rows are kept: {listed(names)}.")
    if revised:
        lines.append(f"Earlier figures of {listed(revised)} changed; the old file is {backup}.")
    if fetch.dates == "years" and (gaps := list(table.columns[table.isna().any()])):
        lines.append(f"Some years are missing for {listed(gaps)}; they are left blank.")
    return Fetched(path, changed, (*lines, *filter(None, [fetch.notice])))


def _target(data: DataSettings) -> Path:
    """Return the file to write: `data.source`, or the first of several."""
    if not data.tables or not data.tables[0].file.lower().endswith(".csv"):
        raise InputError("fetch writes one CSV file: set data.source to a path that ends in .csv.")
    if data.values != "prices":
        raise InputError("fetch writes prices: remove data.values.")
    return Path(data.tables[0].file)


def _csv(table: pd.DataFrame, fetch: FetchSettings) -> bytes:
    if fetch.decimals is not None:
        table = table.round(fetch.decimals)
    if fetch.dates == "years":
        table = table.groupby(table.index.year.rename("year")).last()

    def written(value: float) -> str:
        return f"{value:.{fetch.digits}g}" if fetch.digits else str(value).removesuffix(".0")

    return table.to_csv(float_format=written, lineterminator="\n").encode()


def _existing_prices(path: Path) -> pd.DataFrame:
    """Return the real prices that writing `path` would replace."""
    if not path.exists() or not path.stat().st_size:
        return pd.DataFrame()
    try:
        table = open_table(path, ReadSettings(), Keys("data"))
        # By name, as a series may be called Volume.
        names = [series.name for series in candidates(table, Findings()) if series.amounts]
        picked = pick_series(table, None, Findings()) | pick_series(table, names, Findings())
        prices = read_series(table, picked, Findings())
    except InputError:
        raise InputError(f"{path} is not a price table, and would be overwritten. {_FIX}") from None
    return pd.DataFrame() if table.sheet.simulated else prices


def _revised(table: pd.DataFrame, old: pd.DataFrame, fetch: FetchSettings) -> list[str]:
    """Return the series whose old figures differ from the new by more than rounding."""
    new = table.rename(columns=name_key)
    return [
        name
        for name, was in old.items()
        if differs(new[name_key(name)].reindex(was.index), was, fetch).any()
    ]


def _check_nothing_lost(
    table: pd.DataFrame, old: pd.DataFrame, path: Path, fetch: FetchSettings
) -> None:
    new = {name_key(name): table[name].dropna().index for name in table}
    for name in old:
        had = old[name].dropna().index
        if name_key(name) not in new:
            raise InputError(f"{path} has {name}, which the fetch section does not give. {_FIX}")
        has = new[name_key(name)]
        if fetch.dates == "years":
            had, has = had.year, has.year
        lost = had.difference(has)
        shorter = len(lost) and (lost[0] < has[0] or lost[-1] > has[-1])
        if shorter or len(lost) > _WITHDRAWN_SHARE * len(had):
            span = " to ".join(dict.fromkeys(str(day)[:10] for day in (lost[0], lost[-1])))
            is_cut = fetch.dates == "years" or lost[0] < pd.Timestamp(fetch.start or lost[0])
            why = ", and does not agree with it where it starts" * (lost[0] < has[0] and not is_cut)
            raise FetchError(
                f"The new history of {name} is shorter: it lacks {counted(len(lost), 'date')} "
                f"({span}) that the file has{why}. {_FIX}"
            )
