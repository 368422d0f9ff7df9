"""Share counts that jump by a split's ratio, on prices that show no split."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from copulavar.book.positions import HoldingsFile
from copulavar.market.timeline import Timeline, as_days
from copulavar.notices import Notice

_RATIOS = (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50)
# Doubling or halving a round lot is an everyday trade.
_ROUND_LOT = 50


def unadjusted_counts(holdings: HoldingsFile, timeline: Timeline, source: str) -> Iterator[Notice]:
    """Warn where a count changes by exactly a split's ratio, and the data has no such split."""
    factors, found = timeline.factors, []
    days = as_days(holdings.dates or [])
    counts: list[dict[str, float]] = [defaultdict(float) for _ in days]
    for own, snapshot in zip(counts, holdings.snapshots, strict=False):
        for each in snapshot:
            # A stated value tells a split from a trade, and is reconciled.
            if each.type == "asset" and each.quantity and not each.stated:
                own[factors.now_called(each.asset or "") or ""] += each.quantity
    for number in range(1, int(days.searchsorted(timeline.close_dates[-1], "right"))):
        before, after, span = counts[number - 1], counts[number], days[number - 1 : number + 1]
        for name in (name for name in before if name and before[name] * after[name] > 0):
            ratio = after[name] / before[name]
            whole = round(max(ratio, 1 / ratio), 4)
            is_trade = whole == 2 and min(abs(before[name]), abs(after[name])) % _ROUND_LOT == 0
            if whole not in _RATIOS or is_trade:
                continue
            splits = (as_days(s.date) for s in timeline.market.splits if s.asset == name)
            old, new = timeline.levels_on(span)[:, factors.column_of[name]]
            is_steady = old > 0 and new > 0 and abs(np.log(new / old)) < np.log(whole) / 2
            if is_steady and not any(span[0] < day <= span[1] for day in splits):
                found.append((name, span[1], ratio))
    if found:
        name, day, ratio = found[-1]
        more = f", and so it is in {len(found) - 1:,} earlier cases" if found[1:] else ""
        text = (
            f"{source}: on {day} the count of {name} is exactly {ratio:g} times what it was, while "
            f"its price hardly moves{more}. If that is a split and the prices are adjusted, "
            f"multiply the earlier counts by {ratio:g}."
        )
        yield Notice("share_count", f"{name} {day}", text)
