"""From a file or a config's rows to snapshots of positions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import combinations
from pathlib import Path

from copulavar.book.instruments.registry import OWN_COLUMNS, TAKEN_BY
from copulavar.book.positions import SIZES, HoldingsFile, Position, check_count
from copulavar.book.reading.bond_exports import (
    settle_bond_lines,
    with_coupons_in_percent,
)
from copulavar.book.reading.cells import Doubt, Row, read_rows
from copulavar.book.reading.kinds import settle_type, side_of
from copulavar.book.reading.labels import (
    IDENTIFIERS,
    LabelledColumn,
    Roles,
    assign_roles,
    holdings_rank,
    is_typo,
    role_called,
    role_of,
)
from copulavar.book.reading.local_values import with_currencies_apart
from copulavar.book.reading.particulars import note_offers, own_columns, settle_particulars
from copulavar.book.reading.rows import snapshot
from copulavar.book.reading.sizes import settle_sizes
from copulavar.book.reading.statement import has_cash_elsewhere, holdings_only, statement_date
from copulavar.book.reading.terms import settle_multiplier, settle_price, settle_sign, settle_terms
from copulavar.errors import InputError
from copulavar.reader.dates import meanings
from copulavar.reader.files import file_content, sheets_in
from copulavar.reader.findings import Findings
from copulavar.reader.header import find_outline
from copulavar.reader.listing import Listing, listing_of, open_listing
from copulavar.reader.numbers import as_text
from copulavar.reader.sections import find_header
from copulavar.reader.settings import ListSettings, ReadSettings
from copulavar.reader.sheet import IsLabel, Keys, Sheet
from copulavar.reader.vocabulary import word
from copulavar.wording import listed, name_key, quoted

_KEYS = Keys("portfolio.read")
_MOST_TAGS = 20


class NoRowsError(InputError):
    """Raised for a header with no positions under it."""


def read_positions(
    source: Path | Sequence[Mapping[str, str | None]],
    settings: ReadSettings,
    where: str = "",
    keys: Keys = _KEYS,
    identifiers: Mapping[str, str] | None = None,
    are_trades: bool = False,
) -> HoldingsFile:
    """Read positions, as a snapshot for each date.

    `source` is a file, or the rows of the config that `where` names. `identifiers` maps what the
    rows call things to the data's series. Raises InputError.
    """
    findings, settings = Findings(), _for_lists(settings)
    listing = _open(source, settings, where, keys, findings)
    stated_on, states_cash = statement_date(listing), has_cash_elsewhere(listing)
    listing = listing.where(settings.where, findings)
    listing = with_currencies_apart(listing, [*settings.columns.values(), settings.column or ""])
    named = {role_called(name, keys("columns")): each for name, each in settings.columns.items()}
    shared = {n: each for n, each in settings.columns.items() if role_of(n)}
    roles, tags, inferred = assign_roles(listing, shared, are_trades)
    for role, label in inferred.items():
        findings.notes.append(
            f"{listing.source}: {quoted(label)} is read as the {role}, as times the price it gives "
            "the value."
        )
    listing, unreconciled = holdings_only(listing, roles, not settings.where, findings)
    _require_rows(listing)
    listing.warn_of_short_rows(_least_cells(listing, roles), findings)
    roles = with_coupons_in_percent(listing, roles, findings)
    rows = read_rows(listing, roles)
    texts = {name: listing.texts(column) for column, name in tags.items()}
    by_date: dict[date | None, list[Row]] = defaultdict(list)
    for number, row in enumerate(rows):
        row["place"] = listing.place(number)
        row["tags"] = tuple((name, cells[number]) for name, cells in texts.items() if cells[number])
        if "date" in roles and "date" not in row:
            raise InputError(f"{row['place']}: the date is missing. Give every row one, or none.")
        by_date[row.get("date")].append(row)
    own = own_columns(listing, tags, {k: each for k, each in named.items() if k in OWN_COLUMNS})
    defaults = _defaults(settings, keys)
    note_offers(rows, listing, own)
    _settle(rows, listing, defaults, identifiers or {}, findings)
    settle_particulars(rows, listing, roles, own, defaults, findings)
    for key, column in own.items():
        if any(key in row for row in rows):
            tags.pop(column.number, None)
    chosen = _chosen_size(listing, roles)
    snapshots = []
    for day in sorted(by_date, key=lambda day: day or date.min):
        check_count(len(by_date[day]), f"{listing.source}, on {day}," if day else listing.source)
        settle_sizes(by_date[day], chosen, listing.source, findings)
        for row in by_date[day]:
            settle_price(row, findings)
        settle_bond_lines(by_date[day], listing.source, findings)
        snapshots.append(snapshot(by_date[day], day, day or stated_on, keys))
    _remark(listing, roles, tags, snapshots, findings)
    if states_cash and not any(row["type"] == "cash" for row in rows):
        findings.warnings.append(
            f"{listing.source} states cash outside its table of holdings, which is left out, so "
            "the net value lacks it and any loan. Add a row of cash to the table, or give the net "
            "value as portfolio.value."
        )
    _warn_of_sales(listing, roles, tags, findings)
    _name_tags(listing, tags, findings)
    dates = tuple(sorted(day for day in by_date if day)) or None
    notes, warnings = (tuple(dict.fromkeys(each)) for each in (findings.notes, findings.warnings))
    return HoldingsFile(dates, tuple(snapshots), notes, warnings, unreconciled, inferred, stated_on)


def _for_lists(settings: ReadSettings) -> ListSettings:
    return settings if isinstance(settings, ListSettings) else ListSettings(**dict(settings))


def _least_cells(listing: Listing, roles: Roles) -> int:
    """Return how many cells a line needs: in an export, only those up to its market value."""
    if "quantity" in roles and (values := [c.number for c in roles.get("amount", ()) if not c.own]):
        return max(values) + 1
    return max(column for column, label in enumerate(listing.labels) if label) + 1


def _defaults(settings: ListSettings, keys: Keys) -> Row:
    """Read the defaults as one more row."""
    key = keys("defaults")
    names = [role_called(name, key) for name in settings.defaults]
    for name in set(names) - {"type", "currency", "side", *TAKEN_BY, *OWN_COLUMNS}:
        raise InputError(f"{key}: {name} can have no default. Give it on each row.")
    roles = {name: [LabelledColumn(number, own=True)] for number, name in enumerate(names)}
    (row,) = read_rows(listing_of([settings.defaults], key, ReadSettings(), keys), roles)
    for doubt in (value for value in row.values() if isinstance(value, Doubt)):
        raise InputError(doubt.message)
    return {name: value for name, value in row.items() if name not in ("own", "written")}


def _settle(
    rows: list[Row],
    listing: Listing,
    defaults: Row,
    identifiers: Mapping[str, str],
    findings: Findings,
) -> None:
    """Give each row its series, type, terms, sign and multiplier, and say what was inferred."""
    series = {name_key(name): each for name, each in identifiers.items()}
    has_quantities = any("quantity" in row for row in rows)
    read_as: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        codes = [text for label, text in row["tags"] if word(label) in IDENTIFIERS and word(text)]
        names = filter(None, [*codes, row.get("asset"), row.get("description")])
        if found := next(filter(None, (series.get(name_key(name)) for name in names)), None):
            row["asset"], row["is_identified"] = found, True
        inferences = [settle_type(row, defaults, has_quantities)]
        if row["type"] == "option" and "asset" in row and not found:
            row["asset"] = series.get(name_key(row["asset"]), row["asset"])
        if "asset" not in row and row["type"] != "cash":
            described = row.get("description") if "stated_value" in row else None
            if name := next(iter(codes), described):
                row["asset"] = name
        settle_terms(row, defaults, listing.keys, findings)
        inferences += [settle_sign(row, findings), settle_multiplier(row)]
        name = row.get("name") or row.get("asset") or row.get("description") or row["place"]
        for inference in filter(None, inferences):
            read_as[inference].append(name)
    for inference, each in read_as.items():
        if inference.startswith("FX"):
            findings.warnings.append(
                f"{listing.source}: the FX lines {listed(each)} count as cash at their market "
                "value, without the currency risk of their two legs. To include it, enter each leg "
                "as cash."
            )
        else:
            findings.notes.append(
                f"{listing.source}: {listed(dict.fromkeys(each))} read as {inference}."
            )


def is_dated(path: Path, settings: ReadSettings) -> bool:
    """Return whether a file of weights is a table by date, rather than a list of holdings."""
    is_label = _label_test(settings)
    sheets = sheets_in(file_content(path), str(path), settings, _KEYS, is_label)
    lists = [(s, header) for s in sheets if (header := find_header(s, is_label)) is not None]
    columns = _for_lists(settings).columns.items()
    named = {name_key(label): role_called(role, _KEYS("columns")) for role, label in columns}
    for sheet, header in lists:
        labels = map(as_text, sheet.rows[header])
        roles = [named.get(name_key(label)) or (role_of(label) or ("",))[0] for label in labels]
        # A table of factor funds may have a column called Value.
        if set(roles) & set(SIZES) and {"asset", "id", "type"} & set(roles):
            return bool(settings.date_column) or "date" in roles or _repeats(sheet, header, roles)
    # A list whose sizes are misnamed is best explained by the reader of lists.
    return not lists or any(find_outline(sheet, settings.date_column) for sheet in sheets)


def _repeats(sheet: Sheet, header: int, roles: list[str]) -> bool:
    """Return whether an unknown column holds dates, and names recur as in a long table."""
    body = [row for row in sheet.rows[header + 1 :] if len(row) >= len(roles)]
    names = [row[roles.index("asset")] for row in body] if "asset" in roles else [""] * len(body)
    return len(set(names)) < len(names) and any(
        _all_dates([row[column] for row in body]) for column, role in enumerate(roles) if not role
    )


def _all_dates(cells: Sequence[str | float]) -> bool:
    distinct = set(cells)
    return len(distinct) > 1 and all(meanings(cell, bare_numbers=False) for cell in distinct)


def _label_test(settings: ReadSettings) -> IsLabel:
    names = settings.name_column, settings.date_column, *_for_lists(settings).columns.values()
    stated = {name_key(name) for name in names if name}
    return lambda text: len(text) < 100 and (bool(role_of(text)) or name_key(text) in stated)


def _open(
    source: Path | Sequence[Mapping[str, str | None]],
    settings: ReadSettings,
    where: str,
    keys: Keys,
    findings: Findings,
) -> Listing:
    listing: Listing | None
    if isinstance(source, Path | str):
        listing = open_listing(
            source, settings, keys, _label_test(settings), findings, holdings_rank
        )
    else:
        name = f"{where}, portfolio.positions" if where else "portfolio.positions"
        listing = listing_of(source, name, settings, keys)
    if listing is None:
        raise InputError(
            f"{source} has no header that names its columns. Put a line such as asset,quantity "
            "above the positions; the size may also be amount or weight. Or name the labels "
            f"that it has, like {keys('columns')}: {{asset: LABEL, quantity: LABEL}}."
        )
    _require_rows(listing)
    return listing


def _require_rows(listing: Listing) -> None:
    if not listing.cells.size:
        raise NoRowsError(f"{listing.source} has no positions. Add a row for each.")


def _chosen_size(listing: Listing, roles: Roles) -> str | None:
    if not (name := listing.settings.column):
        return None
    number = listing.column_called(name, "column")
    role = next((r for r in roles if any(column.number == number for column in roles[r])), None)
    if role not in SIZES:
        raise InputError(
            f"{listing.source}: {quoted(name)} ({listing.keys('column')}) is not known as a size. "
            "Call the column quantity, amount or weight."
        )
    return role


def _remark(
    listing: Listing,
    roles: Roles,
    tags: dict[int, str],
    snapshots: list[tuple[Position, ...]],
    findings: Findings,
) -> None:
    """Point out readings that are legal, but easily not what was meant."""
    positions = [position for each in snapshots for position in each]
    if any(p.type == "cash" and p.currency and p.amount for p in positions) or any(
        not column.own and any(p.amount for p in positions) for column in roles.get("amount", ())
    ):
        findings.notes.append(
            f"{listing.source}: amounts are taken to be in the book's currency. Units of another "
            "currency are a quantity of cash."
        )
    names = [{name_key(position.asset or position.id) for position in each} for each in snapshots]
    if len(names) > 1 and sum(map(len, names)) == len(set().union(*names)):
        findings.warnings.append(
            f"{listing.source}: nothing is held on two dates, and each date replaces the whole "
            "book. If these are dates of purchase, rename the column."
        )
    if "date" not in roles and len(names[0]) < len(positions):
        for column, name in tags.items():
            if _all_dates(listing.cells[:, column].tolist()):
                findings.warnings.append(
                    f"{listing.source}: the dates in {quoted(name)} are a tag, so all rows add up "
                    "to one book. If each date lists a whole book, set "
                    f"{listing.keys('date_column')}."
                )


def _warn_of_sales(
    listing: Listing, roles: Roles, tags: dict[int, str], findings: Findings
) -> None:
    """Warn of a column of actions that may have been meant as the side."""
    for column, name in tags.items() if "side" not in roles else ():
        if word(name) == "action" and -1 in map(side_of, set(listing.texts(column))):
            findings.warnings.append(
                f"{listing.source}: {quoted(name)} is a tag, and changes no sign. If its sales are "
                f"short positions, set {listing.keys('columns')}: {{side: {name}}}."
            )


def _name_tags(listing: Listing, tags: dict[int, str], findings: Findings) -> None:
    """Say which columns became tags, and warn of two that look like one tag misspelt.

    Any misspelt column is a legal tag, so only the user can tell.
    """
    if not tags:
        return
    findings.notes.append(
        f"{listing.source}: taken as tags, which group positions and change no value: "
        f"{listed(map(quoted, tags.values()), _MOST_TAGS)}."
    )
    filled = listing.cells != ""
    for a, b in combinations([tag for tag in tags if filled[:, tag].any()][:_MOST_TAGS], 2):
        if not (filled[:, a] & filled[:, b]).any() and is_typo(word(tags[a]), word(tags[b])):
            findings.warnings.append(
                f"{listing.source}: some positions have the tag {quoted(tags[a])} and others "
                f"{quoted(tags[b])}, so a group of either leaves the rest out. If they are one "
                "tag, spell it one way."
            )
