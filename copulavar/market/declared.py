"""What each column is, from the `data:` section and what built-in data says of itself."""

import re
from dataclasses import replace
from typing import Any

from copulavar.errors import InputError
from copulavar.factors import Curve, Factor, Factors, Surface, major_currency
from copulavar.market.patterns import meant_by
from copulavar.market.quotes import Quotes, asset_called
from copulavar.market.series_settings import CurveSettings, SeriesSettings, years_in
from copulavar.market.settings import DataSettings
from copulavar.reader.findings import Findings
from copulavar.wording import choices, quoted, spelling

_Keys = dict[str, dict[str, Any]]
# Nearly every volatility index is for 30 days, and the others say so in their names.
_USUAL_TERM = 30 / 365.25
_TERM_IN_NAME = re.compile(r"(?<![\d.])\d{1,3}[DWMY](?![A-Z])")


def declared_factors(
    quotes: Quotes, settings: DataSettings, currency: str | None, findings: Findings
) -> Factors:
    """Return the risk factor that each column is declared to be.

    A later pattern outranks an earlier one, and a name outranks them all.
    """
    keys: _Keys = {name: _written(quotes.series.get(name)) for name in quotes.figures}
    curves = _curves(quotes, settings, keys)
    surfaces = _surfaces(settings, keys)
    strict = not settings.assets
    # A line under a series' former name still describes it.
    series = {quotes.renames.get(key, key): each for key, each in settings.series.items()}
    for key, names in meant_by(series, keys, "data.series", findings, strict):
        for name in names:
            keys[name] |= _written(series[key])
    for name, given in keys.items():
        if "implied" in given:
            given["implied"] = asset_called(given["implied"], keys, f"data.series.{name}.implied")
            if given["implied"] == name:
                raise InputError(
                    f"data.series: {quoted(name)} is given as its own implied volatility. Name "
                    "another series, or give implied to each price by its name."
                )
            if keys[given["implied"]].setdefault("kind", "volatility") != "volatility":
                raise InputError(
                    f"data.series: {quoted(given['implied'])} is the implied volatility of "
                    f"{quoted(name)}, so its kind is volatility. Remove the other kind."
                )
    for name in quotes.with_percent_signs:
        keys[name] |= {"percent": False, "basis_points": False}
    every = tuple(_factor(name, keys) for name in keys)
    factors = Factors(every, curves, currency, quotes.renames, surfaces)
    _check_tenors_and_proxies(factors)
    _check_surfaces(factors)
    discount = ((code, _discounted_by(code, by, factors)) for code, by in settings.discount.items())
    return replace(factors, discount=tuple(sorted(discount)))


def _written(series: SeriesSettings | None) -> dict[str, Any]:
    return {key: value for key, value in series or () if value is not None}


def _curves(quotes: Quotes, settings: DataSettings, keys: _Keys) -> tuple[Curve, ...]:
    """Return the declared curves, and note in `keys` that their tenors are rates."""

    def curve(name: str, given: CurveSettings, tenors: dict[str, float]) -> Curve:
        ordered = sorted(tenors, key=tenors.__getitem__)
        for tenor in ordered:
            keys[tenor] |= _written(
                SeriesSettings(kind="rate", percent=given.percent, currency=given.currency)
            )
        years, currency = tuple(tenors[t] for t in ordered), keys[ordered[0]].get("currency")
        return Curve(name, given.quote, given.frequency, currency, tuple(ordered), years)

    curves = []
    for name, given in settings.curves.items():
        key = f"data.curves.{name}.tenors"
        curves.append(
            curve(name, given, {asset_called(t, keys, key): y for t, y in given.tenors.items()})
        )
    taken = {tenor for each in curves for tenor in each.tenors}
    for name, given in quotes.curves.items():
        tenors = {own: y for t, y in given.tenors.items() if (own := spelling(t, quotes.series))}
        if tenors and not taken & set(tenors) and not spelling(name, settings.curves):
            curves.append(curve(name, given, tenors))
    return tuple(curves)


def _surfaces(settings: DataSettings, keys: _Keys) -> tuple[Surface, ...]:
    """Return the declared surfaces, and note in `keys` that their points are volatilities."""
    surfaces = []
    for name, given in settings.surfaces.items():
        ordered = sorted(given.terms, key=lambda each: (given.terms[each], given.delta_of(each)))
        points = tuple(asset_called(each, keys, f"data.surfaces.{name}.terms") for each in ordered)
        years = tuple(given.terms[each] for each in ordered)
        for point, term in zip(points, years, strict=True):
            keys[point] |= _written(SeriesSettings(kind="volatility", percent=given.percent))
            keys[point]["term"] = term
        surfaces.append(Surface(name, points, years, tuple(map(given.delta_of, ordered))))
    return tuple(surfaces)


def _check_surfaces(factors: Factors) -> None:
    for surface in factors.surfaces:
        place = f"data.surfaces.{surface.name}"
        if factors.now_called(surface.name) or spelling(
            surface.name, (c.name for c in factors.curves)
        ):
            raise InputError(f"{place}: a series or a curve has this name too. Choose another.")
        for point in surface.points:
            if factors[point].kind != "volatility" or factors[point].absolute:
                raise InputError(
                    f"{place}: {quoted(point)} is a volatility with log changes, as it is in a "
                    "surface. Remove its kind or changes under data.series."
                )


def _discounted_by(code: str, by: float | str, factors: Factors) -> float | str:
    """Return a currency's rate, or the curve or the series of rates that `by` means."""
    if not isinstance(by, str):
        return by
    currencies = {f.name: f.currency for f in factors.factors if f.kind == "rate"}
    currencies |= {curve.name: curve.currency or factors.currency for curve in factors.curves}
    place = f"data.discount.{code}"
    name = spelling(by, (curve.name for curve in factors.curves)) or factors.now_called(by)
    if name is None or name not in currencies:
        raise InputError(
            f"{place}: {quoted(by)} is no curve, and no series of kind rate. Name one, or write a "
            f"rate like 2%. {choices(by, currencies) if currencies else ''}".rstrip()
        )
    if currencies[name] not in (None, code):
        raise InputError(
            f"{place}: {quoted(name)} is in {currencies[name]}. Give it currency: {code}, or name "
            "another."
        )
    return name


def _volatility_term(name: str, given: float | str | None) -> tuple[float | None, bool]:
    """Return the years that a volatility is quoted for, and whether that is more than assumed."""
    if given is not None:
        return (None if isinstance(given, str) else given), True
    if (match := _TERM_IN_NAME.search(name.upper())) and (years := years_in(match[0])):
        return years, False
    return _USUAL_TERM, name.upper().lstrip("^.$") in ("VIX", "VIXCLS")


def _factor(name: str, keys: _Keys) -> Factor:
    given, place = SeriesSettings.model_construct(**keys[name]), f"data.series: {quoted(name)}"
    kind = given.kind or ("fx" if given.pair else "price")
    if (kind == "fx") != bool(given.pair):
        raise InputError(f"{place}: an exchange rate takes both kind: fx and pair: GBP/USD.")
    if kind == "fx" and (given.currency or given.changes == "absolute"):
        raise InputError(f"{place} is an exchange rate, so remove its currency or changes.")
    if kind == "rate" and given.changes == "log":
        raise InputError(f"{place} is a rate, which moves by absolute changes. Remove changes.")
    if given.basis_points and (given.percent or kind not in ("rate", "spread")):
        raise InputError(f"{place}: basis_points is for a rate or a spread, in place of percent.")
    if given.proxy_multiple is not None and not given.proxy:
        raise InputError(f"{place} has a proxy_multiple but no proxy. Name the series it follows.")
    if given.term is not None and kind != "volatility":
        raise InputError(f"{place}: a term is for a volatility. Give it kind: volatility.")
    term, is_term_known = (
        _volatility_term(name, given.term) if kind == "volatility" else (None, True)
    )
    currency, unit = major_currency(given.currency) if given.currency else (None, 1.0)
    proxy = given.proxy and asset_called(given.proxy, keys, f"data.series.{name}.proxy")
    return Factor(
        name,
        kind,
        absolute=kind == "rate" or given.changes == "absolute",
        currency=currency,
        unit=unit,
        pair=given.pair,
        scale=0.0001 if given.basis_points else 0.01 if given.percent else 1.0,
        proxy=proxy if proxy != name else None,
        implied=given.implied,
        proxy_multiple=given.proxy_multiple or 1.0,
        is_multiple_stated=given.proxy_multiple is not None,
        term=term,
        is_term_known=is_term_known,
    )


def _check_tenors_and_proxies(factors: Factors) -> None:
    curve_of: dict[str, str] = {}
    for curve in factors.curves:
        for tenor in curve.tenors:
            if curve_of.setdefault(tenor, curve.name) != curve.name:
                raise InputError(
                    f"data.curves: {quoted(tenor)} is a tenor of both {quoted(curve_of[tenor])} "
                    f"and {quoted(curve.name)}. Keep it in one; a bond can take a spread."
                )
            if factors[tenor].kind != "rate" or factors[tenor].proxy:
                raise InputError(
                    f"data.series: {quoted(tenor)} is a tenor of {quoted(curve.name)}, so it is a "
                    "rate that its neighbours stand in for. Remove its kind or proxy."
                )
    for factor in factors.factors:
        if factor.proxy and factors[factor.proxy].absolute != factor.absolute:
            raise InputError(
                f"data.series: {quoted(factor.name)} and its proxy {quoted(factor.proxy)} do not "
                "both move by log changes, or both by absolute ones. Choose another proxy."
            )
