"""What a forecast's `status` means."""

import re
from collections.abc import Iterable

MEANINGS = {
    "last_good": "The fit failed, so the last good parameters were kept.",
    "fixed_garch": "The fit failed, so a GARCH with fixed parameters stood in.",
    "constant": "Too few moves for a filter, so volatility was held constant.",
    "parametric_tails": "No GPD could be fitted, so the innovation distribution gave the tails.",
    "tail_capped": "The shape of a GPD tail was held at its bound.",
    "regime_break": "The latest moves dwarf those that the filter learnt, so an EWMA stood in.",
    "missed_break": "The latest moves dwarf those that the filter learnt, and safeguards are off.",
    "degenerate": "The innovations' shape is on its floor, or fits only the unchanged prices.",
    "implausible": "It is far from what plain benchmarks give for the same book.",
    "suspended": "The asset had long had no price.",
    "sparse": "The asset is priced less than weekly, so its daily risk is overstated.",
    "carried": "The fund is seldom priced, so its proxy's moves stood in between its prices.",
    "short_history": "The factor is younger than the window; the rest of its past is simulated.",
    "frozen": "The price had stopped moving.",
    "no_implied": "The latest implied volatility, or most of it, is missing, so it is not used.",
    "past_periods": "An option expires within the horizon, so rescaled past periods stood in.",
    "gaussian_copula": "The copula could not be fitted, so a Gaussian one stood in.",
    "reselected_copula": "The refit failed, so the copula was selected anew.",
    "last_good_copula": "The refit failed, so the last good copula was kept.",
    "equal_weights": "The optimiser failed, so equal weights stood in.",
    "target_dropped": "No weights could reach the target return, so it was ignored.",
    "one_day_only": "The model forecasts one day ahead, so it has no figure for more.",
    "crossed_levels": "The model's VaR is lower at a higher level.",
    "member_flagged": "A member of the ensemble was flagged.",
}
# An asset's name may itself hold a semicolon.
_BETWEEN_FLAGS = re.compile(rf"; (?=(?:{'|'.join(MEANINGS)})(?::|; |$))")


def flags_of(status: str) -> list[tuple[str, str]]:
    """Return each flag in a status and its asset, which is empty for a flag of the whole model."""
    return [flag.partition(":")[::2] for flag in split_status(status)]


def status_of(flags: Iterable[str]) -> str:
    """Join flags into a status, which is "ok" if there are none."""
    return "; ".join(flags) or "ok"


def split_status(status: str) -> list[str]:
    """Split a status into the flags that `status_of` joined."""
    return _BETWEEN_FLAGS.split(status) if status != "ok" else []
