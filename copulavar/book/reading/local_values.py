"""Columns whose cells have a currency's code before the figure, as in "USD 1184.95"."""

import re
from dataclasses import replace

import numpy as np

from copulavar.book.reading.labels import role_of
from copulavar.factors import CURRENCY_CODES
from copulavar.reader.listing import Listing
from copulavar.reader.numbers import is_missing
from copulavar.wording import name_key

_CODED = re.compile(r"(?P<code>[A-Z]{3}) (?P<figure>-?\d[\d.,]*)")


def with_currencies_apart(listing: Listing, named: list[str]) -> Listing:
    """Split a column of local values into codes and figures, where another has the book's values.

    The codes are all that such a file says of each row's currency. Both parts lose the label, so
    their roles are told from their cells. Columns that the config has `named` are left alone.
    """
    roles = [(role_of(label) or ("",))[0] for label in listing.labels]
    if "currency" in roles or "market_currency" in roles:
        return listing
    for number, label in enumerate(listing.labels):
        is_spare = roles[number] in ("", "amount") and "amount" in roles[number + 1 :]
        if not is_spare or name_key(label) in map(name_key, named):
            continue
        texts = listing.texts(number)
        found = {text: _CODED.fullmatch(text) for text in set(texts) if not is_missing(text)}
        parts = {text: match.groups() for text, match in found.items() if match}
        codes = {code for code, _ in parts.values()}
        if not parts or len(parts) < len(found) or not codes <= {"GBX", *CURRENCY_CODES}:
            continue
        halves = np.array([parts.get(text, ("", "")) for text in texts], object)
        cells = np.column_stack([listing.cells, halves[:, 1]])
        cells[:, number] = halves[:, 0]
        labels = [*listing.labels[:number], "", *listing.labels[number + 1 :], ""]
        return replace(listing, labels=labels, cells=cells)
    return listing
