"""How many series each copula can join, and how many days it needs."""

from copulavar.copulas.options import DEFAULT_CANDIDATES, CopulaOptions

FEWEST_ROWS = 10
# Series: the most in any copula, the most in one that shrinks, and the most that never need it.
MOST_SERIES, MOST_SHRUNK, _ALWAYS_FULL = 250, 1000, 50
# The recursion holds every day's densities for each parameter at several values.
MOST_DYNAMIC = 100
# The copulas that stay sound with many series: by shrinkage, or by a factor structure.
SHRINKING = ("gaussian", "t", "dcc", "factor")


def needs_shrinking(rows: int, dim: int) -> bool:
    """Return whether the series are so many, for their days, that correlations must be shrunk.

    That is when maximum likelihood would understate an optimised book's risk by over a tenth.
    """
    return dim > max(_ALWAYS_FULL, rows / 10) or dim > MOST_SERIES


def most_series(options: CopulaOptions) -> int:
    """Return the most series that this copula may join; for `auto`, that every candidate may."""
    if options.copula == "auto":
        return min(map(most_series, options.candidates or DEFAULT_CANDIDATES))
    if options.dynamic:
        return MOST_DYNAMIC
    return MOST_SHRUNK if options.copula in SHRINKING else MOST_SERIES


def paired(dim: int) -> int:
    """Return how many of the first series have their pairs listed in tables."""
    return dim if dim <= MOST_SERIES else _ALWAYS_FULL


def fewest_rows(options: CopulaOptions, dim: int) -> int:
    """Return the fewest days that this copula can be fitted on, for `dim` distinct assets."""
    match options.copula:
        case "auto":
            # A candidate that cannot be fitted is passed over.
            return min(fewest_rows(each, dim) for each in options.candidates or DEFAULT_CANDIDATES)
        case "gaussian" | "t" | "dcc":
            return max(FEWEST_ROWS, min(dim, _ALWAYS_FULL) + 1)
        case "factor":
            return max(FEWEST_ROWS, 2 * options.factors * min(dim, _ALWAYS_FULL))
    return FEWEST_ROWS
