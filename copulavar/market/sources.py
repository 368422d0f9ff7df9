"""Which files a `data:` section reads. Importing this is cheap."""

from importlib.util import find_spec
from pathlib import Path

from copulavar.errors import CopulavarError
from copulavar.market.settings import DataSettings, builtin_in
from copulavar.reader.frame_names import is_present
from copulavar.wording import name_key

ECB_HISTORY = Path(__file__).parent / "shipped" / "ecb_rates.csv.gz"
TREASURY_CURVE = ECB_HISTORY.with_name("ust_par_curve.csv.gz")
_ARCH_STEMS = {"SP500": "sp500", "NASDAQ": "nasdaq", "WTI": "wti", "VIX": "vix"}


def source_files(settings: DataSettings) -> list[Path]:
    """Return every file that `load_market` would read now, whether or not it exists."""
    holidays = [days for days in settings.holidays.values() if isinstance(days, Path)]
    prices = [settings.stand_in] if uses_stand_in(settings) else price_files(settings)
    rates = table_files(settings.fx) if settings.fx else []
    return list(dict.fromkeys(path for path in (*prices, *rates, *holidays) if path))


def uses_stand_in(settings: DataSettings) -> bool:
    """Return whether there is a stand-in and none of the real prices."""
    return bool(settings.stand_in) and not any(map(is_present, price_files(settings)))


def price_files(settings: DataSettings) -> list[Path]:
    """Return the files of the real prices, whether or not they exist."""
    if not isinstance(settings.source, dict):
        return [path for table in settings.tables for path in table_files(table.file)]
    wanted = {name_key(name) for name in settings.assets or settings.source}
    return [entry.file for name, entry in settings.source.items() if name_key(name) in wanted]


def table_files(table: str) -> list[Path]:
    """Return the files behind a table's path or built-in name."""
    if (builtin := builtin_in(table)) == "us-markets":
        return list(arch_files().values())
    return [{"ecb-fx": ECB_HISTORY, "ust": TREASURY_CURVE, None: Path(table)}[builtin]]


def arch_files() -> dict[str, Path]:
    """Return the file of each series that comes with the package arch."""
    # Importing arch takes seconds, so its files are found without it.
    spec = find_spec("arch")
    if spec is None or spec.origin is None:
        raise CopulavarError("builtin:us-markets is read from the package arch: install it.")
    folder = Path(spec.origin).parent / "data"
    return {asset: folder / stem / f"{stem}.csv.gz" for asset, stem in _ARCH_STEMS.items()}
