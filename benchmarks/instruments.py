"""The instruments against real quotes, and two timings on SIMULATED books. `make instruments`."""

import argparse
import resource
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import bond_fund, revaluation
from benchmarks.books import daily_returns, present, read, tracking
from benchmarks.common import print_machine, print_table, timed_command, write_config
from copulavar.book.portfolio import bind
from copulavar.book.positions import Position
from copulavar.book.valued import ValuedBook
from copulavar.factors import Factor, Factors, Surface

PAIRS = ("EURUSD", "GBPUSD", "AUDUSD", "NZDUSD", "USDJPY", "USDCHF", "USDCAD", "USDSEK")
INDEX_DAYS = {"VIX9D": 9, "VIX": 30, "VIX3M": 93, "VIX6M": 184}
# About the bill rate in the summers of 2019 and 2014, and Apple's dividend over its price.
RATE_2019, RATE_2014, APPLE_YIELD = 0.023, 0.001, 0.02
QUARTER = 91


def by_position(book: ValuedBook, moves: np.ndarray, days: float) -> np.ndarray:
    return np.hstack(list(book.parts(moves, days))) * book.base


def forwards() -> None:
    """Three-month forward rates from spot and two overnight swap rates, against the market's."""
    if not (path := present("fx_forwards_3m.csv")):
        return

    def row(pair: str, table: pd.DataFrame) -> list[str]:
        bought, paid = pair[:3], pair[3:]
        quotes = table[[pair, f"{bought}_OIS", f"{paid}_OIS", f"{pair}_3M_points"]].dropna()
        own = (
            Factor(pair, "fx", pair=(bought, paid)),
            *(Factor(c, "rate", True) for c in (bought, paid)),
        )
        factors = Factors(own, currency=paid, discount=((bought, bought), (paid, paid)))
        forward = Position("f", "forward", quantity=1.0, currency=bought, strike=1.0, maturity="3M")
        portfolio, levels = bind([forward], factors), quotes.to_numpy()[:, :3] / [1, 100, 100]
        days, spot = quotes.index.to_numpy("datetime64[D]"), levels[:, 0]
        ours = np.array([portfolio.at(*each).prices[0] for each in zip(days, levels, strict=True)])
        theirs = spot + quotes.to_numpy()[:, 3] / (100 if paid == "JPY" else 10_000)
        changes = np.diff(np.log([ours, theirs]))
        return [
            f"{bought}/{paid}",
            f"{len(days):,}",
            f"{np.corrcoef(ours - spot, theirs - spot)[0, 1]:.3f}",
            f"{1e4 * np.median(np.abs(ours / theirs - 1)):.1f}bp",
            f"{np.std(changes[0] - changes[1]) / changes[1].std():.1%}",
        ]

    headers = ["pair", "days", "correlation of points", "median gap in the rate", "daily error"]
    table = read(path)
    print_table(headers, (row(pair, table) for pair in PAIRS))


def _puts_and_forwards(chain: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the puts' mid prices, and each expiry's forward by put-call parity near the money."""
    chain = chain[(chain["bid"] > 0) & (chain["expiry"] > chain["date"])]
    mids = chain.assign(mid=(chain["bid"] + chain["ask"]) / 2).pivot_table(
        "mid", ["date", "expiry", "strike"], "type"
    )
    both = mids.dropna().reset_index().assign(gap=lambda rows: rows["C"] - rows["P"])
    years = (both["expiry"] - both["date"]).dt.days / 365.25
    both["forward"] = both["strike"] + both["gap"] * np.exp(RATE_2019 * years)
    nearest = both.sort_values("gap", key=abs).groupby(["date", "expiry"]).head(5)
    return mids["P"].dropna(), nearest.groupby(["date", "expiry"])["forward"].median()


def _structures(day: pd.Timestamp, forward: pd.Series) -> Iterator[tuple[str, tuple, tuple]]:
    """Yield each structure's kind, and the expiry and strike of its long and its short put."""
    expiries = [expiry for expiry in forward.index if 20 <= (expiry - day).days <= 400]

    def listed(expiry: pd.Timestamp, share: float) -> tuple[pd.Timestamp, float]:
        return expiry, 25.0 * round(share * forward[expiries[0]] / 25)

    for expiry in expiries:
        yield "put spreads", listed(expiry, 1.0), listed(expiry, 0.95)
    for expiry in expiries[1:]:
        yield "calendars", listed(expiry, 1.0), listed(expiries[0], 1.0)


def spreads_and_calendars() -> None:
    """Each day's S&P put spreads and calendars, moved by the next day's forwards and indices."""
    if not (path := present("chain_spx_2019.csv")) or not (indices := present("spx_vix.csv")):
        return
    puts, forward = _puts_and_forwards(pd.read_csv(path, parse_dates=["date", "expiry"]))
    volatilities = read(indices)[list(INDEX_DAYS)] / 100
    volatilities["unscaled"] = volatilities["VIX"]
    levels = forward.unstack().rename(columns=str).join(volatilities, how="inner")
    years = {name: days / 365.25 for name, days in INDEX_DAYS.items()}
    own = (
        Factor(name, "volatility", term=years.get(name)) if name in volatilities else Factor(name)
        for name in levels
    )
    surface = Surface("terms", tuple(years), tuple(years.values()), (0.5,) * len(years))
    factors = Factors(tuple(own), surfaces=(surface,))
    ways = {
        "no price; the VIX, unscaled": ("unscaled", False),
        "price; volatility fixed": (None, True),
        "price; the VIX, unscaled": ("unscaled", True),
        "price; the VIX, scaled to the term": ("VIX", True),
        "price; four indices as a surface": ("terms", True),
    }
    records = []
    for day, after in pairwise(levels.index):
        for kind, *legs in _structures(day, forward[day]):
            if not all((on, *leg) in puts.index for leg in legs for on in (day, after)):
                continue
            long, short = (puts[after, *leg] - puts[day, *leg] for leg in legs)
            record = {"kind": kind, "real": long - short}
            for way, (volatility, is_priced) in ways.items():
                held = [
                    Position(str(sign), "option", str(expiry), sign, right="put").with_terms(
                        strike=strike,
                        maturity=expiry.date(),
                        rate=RATE_2019,
                        underlying_type="future",
                        volatility=volatility,
                        price=puts[day, expiry, strike] if is_priced else None,
                    )
                    for sign, (expiry, strike) in zip((1.0, -1.0), legs, strict=True)
                ]
                book = bind(held, factors).at(np.datetime64(day.date()), levels.loc[day].to_numpy())
                moves = np.log(levels.loc[after] / levels.loc[day]).to_numpy()[None, book.columns]
                record[way] = by_position(book, moves, (after - day).days).sum()
            records.append(record)
    kinds = dict(list(pd.DataFrame(records).groupby("kind", sort=False)))

    def cell(rows: pd.DataFrame, way: str) -> str:
        real, ours = rows["real"], rows[way]
        error = np.sqrt(np.mean((ours - real) ** 2)) / real.std()
        return f"{ours.corr(real):.2f}; {ours.std() / real.std():.2f}; {error:.0%}"

    print(
        "\nCorrelation with the real P&L; volatility over its; and root mean square error over it:"
    )
    print_table(
        ["valued by", *(f"{len(rows)} {kind}" for kind, rows in kinds.items())],
        ([way, *(cell(rows, way) for rows in kinds.values())] for way in ways),
    )


def _greeks(chain: pd.DataFrame, yields: pd.Series) -> dict[str, np.ndarray]:
    spot, day = chain["underlying"].iloc[0], np.datetime64(chain["date"].iloc[0].date())
    factors = Factors((Factor("AAPL"), Factor("IV", "volatility", absolute=True)))
    options = [
        Position(str(row.Index), "option", "AAPL", 1.0, strike=row.strike).with_terms(
            right={"C": "call", "P": "put"}[row.type],
            maturity=row.expiry.date(),
            price=(row.bid + row.ask) / 2,
            volatility="IV",
            rate=RATE_2014,
            dividend_yield=yields[row.Index],
            exercise="american",
        )
        for row in chain.itertuples()
    ]
    levels, step = np.array([spot, 0.25]), 0.002
    portfolio = bind(options, factors).fixed_at(day, levels)
    book = portfolio.at(day, levels)
    bumps = np.array([[np.log1p(step), 0], [np.log1p(-step), 0], [0, 0.005], [0, -0.005]])
    up, down, higher, lower = by_position(book, bumps, 0.0)
    return {
        "iv": np.array([each.term("solved_volatility") for each in portfolio.positions]),
        "delta": book.exposures / spot,
        "gamma": (up + down) / (step * spot) ** 2,
        "vega": higher - lower,
    }


def american_greeks() -> None:
    """Apple's options at their mid prices, wherever the vendor solved for a volatility too."""
    if not (path := present("chain_aapl_2014.csv")):
        return
    chain = pd.read_csv(path, parse_dates=["date", "expiry"])
    chain = chain[(chain["vendor_iv_interpolated"] == 0) & (chain["bid"] > 0)]
    # The share had just gone ex-dividend, so the next was a quarter away.
    days = (chain["expiry"] - chain["date"]).dt.days
    due = days // QUARTER * QUARTER / days
    ways = {"a flat yield": APPLE_YIELD + 0 * due, "the dividends due by expiry": APPLE_YIELD * due}
    found = [_greeks(chain, yields) for yields in ways.values()]

    def row(name: str) -> list[str]:
        theirs = chain[f"vendor_{name}"].to_numpy()
        gaps = (np.quantile(np.abs(ours[name] - theirs), [0.5, 0.95]) for ours in found)
        return [name, f"{np.median(np.abs(theirs)):.4f}", *(f"{a:.4f}; {b:.4f}" for a, b in gaps)]

    print("\nThe median gap from the vendor's figure, and its 95th percentile:")
    print_table([f"{len(chain):,} options", "median size", *ways], map(row, found[0]))


def corporate_bonds() -> None:
    """Constant bonds of about each fund's duration, on a spread that moves and on a fixed one."""
    paths = present("etf_adjclose.csv"), present("cdx_and_oas.csv")
    if not (paths[0] and paths[1]):
        return
    funds, rows = read(paths[0]), []
    series = {"*_oas": {"kind": "spread", "basis_points": True}}
    data = {"source": ["builtin:ust", paths[1]], "series": series}
    data |= {"start": "2007-01-03", "end": "2024-12-31"}
    for fund, term, spread in (
        ("LQD", "10Y", "ig_oas"),
        ("HYG", "5Y", "hy_oas"),
        ("HYG", "5Y", "5%"),
    ):
        bond = {"type": "bond", "curve": "UST", "coupon": "par", "maturity": term, "amount": 1}
        ours = daily_returns(data, [bond | {"spread": spread}])
        rows.append(tracking(f"{term} on {spread}, {fund}", ours, funds[fund]))
    headers = [
        "ours, theirs",
        "years",
        "daily correlation",
        "monthly",
        "volatility",
        "return a year",
    ]
    print_table(headers, rows)


def bond_fund_export() -> None:
    """Forecast a SIMULATED export of 3,000 lines with the default models, in an empty folder."""
    with tempfile.TemporaryDirectory() as name:
        folder, lines = Path(name), bond_fund.holdings(3000)
        (folder / "export.csv").write_text(bond_fund.export(lines))
        portfolio = {"positions": "export.csv", "read": {"defaults": {"curve": "UST"}}}
        data = {"source": "builtin:ust", "end": bond_fund.DAY}
        config = write_config(folder, output="out", data=data, portfolio=portfolio)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        wall, _ = timed_command("forecast", config, "--jobs", 1)
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        book, gains = (
            pd.read_parquet(folder / "out" / f"{table}.parquet")
            for table in ("positions", "sensitivities")
        )
    value, stated = book["value"].sum(), lines["Market Value"].sum()
    durations = (
        -1e4 * gains["amount"].sum() / value,
        lines["Market Value"] @ lines["Duration"] / stated,
    )
    print(f"\nA SIMULATED export, read as {book['type'].value_counts().to_dict()}:")
    print_table(
        ["wall", "CPU", "value, ours over the file's", "duration, ours and the file's"],
        [
            [
                f"{wall:.1f} s",
                f"{cpu:.1f} s",
                f"{value / stated:.6f}",
                "{:.3f} and {:.3f}".format(*durations),
            ]
        ],
    )


def american_speed() -> None:
    """Revalue 1,000 SIMULATED American options under 8,192 moves of price, volatility and curve."""
    rng, (factors, levels) = np.random.default_rng(1), revaluation.market()
    today: date = revaluation.TODAY
    options = []
    for number in range(1000):
        share = 3 * int(rng.integers(revaluation.SHARES // 3))
        options.append(
            Position(str(number), "option", f"S{share}", 100.0, curve="USD").with_terms(
                right=("call", "put")[number % 2],
                strike=(50 + share) * rng.uniform(0.8, 1.2),
                maturity=today + timedelta(int(rng.integers(2, 730))),
                volatility=f"V{share % revaluation.VOLATILITIES}",
                dividend_yield=0.02,
                exercise="american",
            )
        )
    book = bind(options, factors).at(np.datetime64(today), levels)
    daily = {"price": 0.015, "volatility": 0.05, "rate": 5e-4}
    sizes = [daily[factors.factors[column].kind] for column in book.columns]
    moves, rows = rng.standard_t(4, (revaluation.SCENARIOS, len(sizes))) * sizes, []
    for days in (1, 10):
        wall, cpu = time.perf_counter(), time.process_time()
        book.returns(moves * days**0.5, days)
        rows.append(
            [days, f"{time.perf_counter() - wall:.1f} s", f"{time.process_time() - cpu:.1f} s"]
        )
    print("\n1,000 SIMULATED American options under 8,192 scenarios:")
    print_table(["days", "wall", "CPU"], rows)


def main() -> None:
    every = forwards, spreads_and_calendars, american_greeks, corporate_bonds
    studies = {each.__name__: each for each in (*every, bond_fund_export, american_speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    print_machine()
    for name in parser.parse_args().studies:
        studies[name]()


if __name__ == "__main__":
    main()
