"""Finds the factors, curves and exchange rates that positions name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from copulavar.book.option_symbols import listed_option
from copulavar.book.positions import Position
from copulavar.book.requirements import PositionRequirements
from copulavar.book.terms import NONE, Discounting
from copulavar.errors import InputError
from copulavar.factors import Chain, Factor, FactorGroup, Factors, conversion, major_currency
from copulavar.wording import choices, counted, listed, name_key, quoted, spelling

_MOST_PLACES = 10


class Linker:
    """Resolves the names in positions to the data's factors, curves and currencies.

    What the data lacks is collected, so that `finish` can name all of it at once. What a
    position asks for is noted in `declared`, which `begin` opens for each.
    """

    def __init__(self, factors: Factors) -> None:
        self.factors = factors
        self.warnings: list[str] = []
        self._names, self._exact = factors.names, factors.column_of
        self._loose = {name_key(name): column for name, column in reversed(self._exact.items())}
        self._loose |= {name_key(old): self._exact[new] for old, new in factors.renames.items()}
        self._absent: dict[str, list[Position]] = defaultdict(list)
        self._holders: dict[str | None, list[Position]] = {}
        self.declared: list[PositionRequirements] = []

    def begin(self) -> None:
        """Start noting the next position's requirements."""
        self.declared.append(PositionRequirements([], [], [], []))

    def column(self, position: Position, name: str) -> int:
        """Return the column of the series `name`, or record its absence and return NONE.

        Failing an exact match, letter case, spaces and a number's leading zeros are ignored.
        """
        key = name_key(name)
        column = self._exact.get(name, self._loose.get(key, NONE))
        if column == NONE and key.isdecimal():
            # A spreadsheet turns the ticker 0700 into 700.
            same = [i for other, i in self._loose.items() if other.lstrip("0") == key.lstrip("0")]
            column = same[0] if len(same) == 1 else NONE
        if column == NONE:
            self._absent[name].append(position)
        return column

    def underlying(self, position: Position) -> tuple[Factor | None, dict[str, Any]]:
        """Return the factor in `asset`, if the data has it, and the terms that follow from it."""
        column = self.column(position, position.asset or "")
        if column == NONE:
            return None, {}
        factor = self.factors.factors[column]
        currency = self.currency(position, factor.quoted_in, f"the series {quoted(factor.name)}")
        stated_unit = major_currency(position.currency or "")[1]
        # A stated price settles whether the data is in hundredths too; see checks.py.
        if stated_unit < factor.unit and position.quoted_price is None:
            raise position.refusal(
                f"the currency is {position.currency}, but {quoted(factor.name)} is not declared "
                f"in hundredths. Give it currency: {position.currency} under data.series, or "
                "correct the row."
            )
        scale = factor.unit * (position.multiplier or 1.0)
        return factor, {"underlying": column, "currency": currency, "scale": scale}

    def number_or_factor(self, position: Position, key: str, kind: str) -> tuple[float, int]:
        """Return the position's `key` as a number and NONE, or else as 0 and a series' column.

        A series must be of that `kind`, or of the kind `key`.
        """
        value = position.term(key)
        if not isinstance(value, str):
            return value or 0.0, NONE
        column = self._input(position, value)
        if column != NONE and (found := self.factors.factors[column].kind) not in (kind, key):
            raise position.refusal(
                f"its {key}, {quoted(value)}, is a series of kind {found}. Give that series "
                f"kind: {key} under data.series, and percent: true if it is in percent."
            )
        return 0.0, column

    def _input(self, position: Position, name: str) -> int:
        if (column := self.column(position, name)) != NONE:
            self.declared[-1].inputs.append(column)
        return column

    def _group(self, name: str, groups: Sequence[FactorGroup]) -> int:
        names = [group.name for group in groups]
        if (found := spelling(name, names)) is None:
            return NONE
        number = self.factors.groups.index(groups[names.index(found)])
        self.declared[-1].groups.append(number)
        return number

    def surface(self, name: str) -> int:
        """Return the group number of the surface `name`, or NONE if there is none."""
        return self._group(name, self.factors.surfaces)

    def curve(self, position: Position) -> int:
        """Return the group number of the position's curve, or raise InputError."""
        wanted = position.curve or ""
        if (number := self._group(wanted, self.factors.curves)) == NONE:
            names = [curve.name for curve in self.factors.curves]
            advice = choices(wanted, names) if names else "Describe it under data.curves."
            raise position.refusal(f"there is no curve {quoted(wanted)}. {advice}")
        return number

    def curve_and_currency(self, position: Position) -> tuple[int, int]:
        """Return the numbers of the position's curve and of that curve's currency."""
        curve = self.factors.curves[number := self.curve(position)]
        return number, self.currency(position, curve.currency, f"the curve {quoted(curve.name)}")

    def discounting(self, position: Position, code: str | None) -> Discounting | None:
        """Return what `data.discount` gives a currency, or None."""
        by = dict(self.factors.discount).get(code or "")
        if by is None:
            return None
        if not isinstance(by, str):
            self.declared[-1].fixed_rates.append(code or "")
            return Discounting(rate=by)
        if (curve := self._group(by, self.factors.curves)) != NONE:
            return Discounting(curve)
        return Discounting(factor=self._input(position, by))

    def currency(self, position: Position, own: str | None, owner: str) -> int:
        """Return the number of the currency `own`, which the position must not contradict."""
        own = own or self.factors.currency
        stated = major_currency(position.currency)[0] if position.currency else None
        if own and stated and own != stated:
            raise position.refusal(
                f"the currency is {stated}, but {owner} is in {own}. Give that its currency under "
                "data, or correct the row."
            )
        return self.currency_number(position, own or stated)

    def currency_number(self, position: Position, code: str | None) -> int:
        """Return the number of a currency that the position is exposed to."""
        self._holders.setdefault(code, []).append(position)
        self.declared[-1].currencies.append(number := list(self._holders).index(code))
        return number

    def finish(self) -> tuple[tuple[str, ...], tuple[Chain, ...]]:
        """Return each numbered currency's code ("" if unnamed) and its conversion to the book's.

        Raises InputError, naming every series and exchange rate that is missing.
        """
        named = [code for code in self._holders if code]
        factors = self.factors
        if factors.currency is None and len(named) == 1:
            factors = replace(factors, currency=named[0])
            if any(position.type != "cash" for position in self._holders.get(None, ())):
                self.warnings.append(
                    f"Series without a currency are taken to be in {named[0]}, the only one named. "
                    "Set portfolio.currency to confirm or correct this."
                )
        chains = {code: conversion(factors, code) for code in self._holders}
        problems = [self._no_series()] if self._absent else []
        if factors.currency is None and named:
            problems.append(f"The book holds {listed(named)}. Set portfolio.currency to its own.")
        else:
            problems += [
                f"No exchange rate leads from {code} to {factors.currency}, for "
                f"{_named(self._holders[code])}. Add a series of kind fx, or set data.fx."
                for code, chain in chains.items()
                if chain is None
            ]
        if problems:
            raise InputError("\n".join(problems))
        codes = tuple(code or factors.currency or "" for code in chains)
        return codes, tuple(chain or () for chain in chains.values())

    def _no_series(self) -> str:
        entries = []
        for number, (name, positions) in enumerate(self._absent.items()):
            entry = quoted(name)
            if number < _MOST_PLACES:
                hint = choices(name, [*self._names, *(s.name for s in self.factors.surfaces)])
                holders = positions[0].place if [p.id for p in positions] == [name] else ""
                entry += f" ({holders})" if holders else f" for {_named(positions)}"
                entry += f" [{hint}]" if hint.startswith("Did") else ""
            entries.append(entry)
        options = ""
        if any(map(listed_option, self._absent)):
            options = (
                " To value options on their underlying, give their prices or a volatility, as in "
                "portfolio.read.defaults: {volatility: 25%}."
            )
        return (
            f"The data lacks {counted(len(entries), 'series')} that the positions need: "
            f"{'; '.join(entries)}. Add them to data.source or correct the names; money is a row "
            "of type cash. If one has a new name, add data.renames: {OLD: NEW}; if the data "
            "calls it otherwise, portfolio.identifiers: {NAME: SERIES}." + options
        )


def _named(positions: list[Position]) -> str:
    return ", ".join(
        position.label if number < _MOST_PLACES else quoted(position.id)
        for number, position in enumerate(positions)
    )
