"""Full revaluation of mixed books, on SIMULATED positions and moves. `make scale`."""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from benchmarks.common import print_machine, print_table
from copulavar.book.portfolio import bind
from copulavar.book.positions import Position
from copulavar.factors import Curve, Factor, Factors

TODAY = date(2024, 3, 1)
SCENARIOS, SHARES, VOLATILITIES = 8192, 30, 5
YEARS = (1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
CURRENCIES = ("USD", "EUR", "GBP")


def market() -> tuple[Factors, np.ndarray]:
    """Sixty factors: shares, volatilities, two exchange rates, a spread and two par curves."""
    quotes = {Factor(f"S{i}", currency=CURRENCIES[i % 3]): 50.0 + i for i in range(SHARES)}
    quotes |= {Factor(f"V{i}", "volatility"): 0.15 + 0.03 * i for i in range(VOLATILITIES)}
    quotes[Factor("EURUSD", "fx", pair=("EUR", "USD"))] = 1.08
    quotes[Factor("EURGBP", "fx", pair=("EUR", "GBP"))] = 0.86
    quotes[Factor("CREDIT", "rate", True)] = 0.012
    curves = []
    for currency, short, frequency in (("USD", 0.04, 2), ("EUR", -0.004, 1)):
        tenors = {Factor(f"{currency}{t:g}", "rate", True): short + t / 3000 for t in YEARS}
        names = tuple(tenor.name for tenor in tenors)
        curves.append(Curve(currency, "par", frequency, currency, names, YEARS))
        quotes |= tenors
    return Factors(tuple(quotes), tuple(curves), "USD"), np.array(list(quotes.values()))


def position(number: int, rng: np.random.Generator) -> Position:
    """In turn: a share, future or cash; a bond on its own dates; an option."""
    share, turn = int(rng.integers(SHARES)), number // 3
    if number % 3 == 1:
        terms = {
            "type": "bond",
            "maturity": TODAY + timedelta(int(rng.integers(30, 30 * 365))),
            "coupon": rng.uniform(0.005, 0.06),
            "curve": CURRENCIES[turn % 2],
            "spread": (None, rng.uniform(0, 0.02), "CREDIT")[turn % 3],
        }
    elif number % 3 == 2:
        terms = {
            "type": "option",
            "asset": f"S{share}",
            "right": ("call", "put")[turn % 2],
            "strike": (50 + share) * rng.uniform(0.8, 1.2),
            "maturity": TODAY + timedelta(int(rng.integers(1, 730))),
            "volatility": f"V{share % VOLATILITIES}",
            "curve": CURRENCIES[share % 3] if share % 3 < 2 else None,
        }
    elif turn % 3 == 2:
        terms = {"type": "cash", "currency": CURRENCIES[share % 3]}
    else:
        terms = {"type": ("asset", "future")[turn % 3], "asset": f"S{share}"}
    return Position(f"P{number}", quantity=rng.normal(500, 1000), **terms)


def best_time(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def measure(count: int) -> list[str]:
    rng = np.random.default_rng(1)
    factors, levels = market()
    portfolio = bind([position(number, rng) for number in range(count)], factors)
    day, repeats = np.datetime64(TODAY), max(1, 3000 // count)
    book = portfolio.at(day, levels)
    sizes = [7e-4 if factors.factors[column].absolute else 0.015 for column in book.columns]
    moves = rng.standard_t(4, (SCENARIOS, len(sizes))) * sizes
    seconds = [
        best_time(lambda: portfolio.at(day, levels), repeats),
        best_time(lambda: book.returns(moves, 1.0), repeats),
        best_time(lambda: sum(part.sum(axis=1) for part in book.parts(moves, 1.0)), repeats),
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    times = [f"{1e3 * each:,.{2 if each < 0.01 else 0}f} ms" for each in seconds]
    return [f"{count:,}", str(len(sizes)), *times, f"{megabytes:,.0f} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("positions", type=int, nargs="*", default=[10, 1000, 10_000])
    counts = sorted(parser.parse_args().positions)  # The peak never falls.
    print_machine()
    headers = ["positions", "factors", "valuing the day", "total P&L", "by position", "peak memory"]
    print_table(headers, map(measure, counts))


if __name__ == "__main__":
    main()
