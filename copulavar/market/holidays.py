"""Days on which a market is known in advance to be closed."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from copulavar.errors import InputError
from copulavar.market.quotes import asset_called
from copulavar.market.settings import DataSettings
from copulavar.reader.dates import meanings
from copulavar.reader.files import file_content, sheets_in
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys
from copulavar.wording import quoted


def read_holidays(settings: DataSettings, assets: Iterable[str]) -> dict[str, tuple[date, ...]]:
    assets = list(assets)
    return {
        asset_called(name, assets, "data.holidays"): tuple(
            sorted(set(_listed_in(days) if isinstance(days, Path) else days))
        )
        for name, days in settings.holidays.items()
    }


def _listed_in(path: Path) -> list[date]:
    """The first cell of each row, under an optional header."""
    days = []
    for sheet in sheets_in(file_content(path), str(path), ReadSettings(), Keys("data"))[:1]:
        for row, number in zip(sheet.rows, sheet.numbers, strict=True):
            text = str(row[0])
            forms = meanings(row[0], bare_numbers=False)
            if "any" in forms:
                days.append(forms["any"])
            elif not text.startswith("#") and (days or text[:1].isdigit()):
                raise InputError(
                    f"{sheet.source}, {sheet.unit} {number}: {quoted(text)} is not a date like "
                    "2020-05-04. Start each line with one (data.holidays)."
                )
    if not days:
        raise InputError(f"{path} lists no holidays. Start each line with a date like 2020-05-04.")
    return days
