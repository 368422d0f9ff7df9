"""How VaR and ES are estimated from a book's P&L in each scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from copulavar.numerics.arrays import Floats, Ints
from copulavar.risk.measures import Outcomes, Risk, sample_risk
from copulavar.risk.tails import BAND, Tail, sample_tail, smoothed_tail

Exposures = Mapping[int, float]
"""Net exposure over the base, by the column of each underlying."""


class Sample(NamedTuple):
    """A book's returns and their probabilities, each of shape (batches, scenarios).

    Each batch's probabilities sum to one. `exposures` say how returns compound over several days.
    """

    returns: Floats
    probabilities: Floats
    exposures: Exposures

    def pooled(self) -> tuple[Floats, Floats]:
        """Return the returns and the probabilities of all the batches as one."""
        return self.returns.ravel(), self.probabilities.ravel() / len(self.returns)


class Allocation(NamedTuple):
    """The Euler allocation of one book's VaR and ES (Tasche, 2008).

    `split` takes some parts' returns in the scenarios `rows`, of shape (rows, parts), and gives
    their contributions, of shape (2, levels, parts).
    """

    rows: Ints
    split: Callable[[Floats], Floats]


class Estimator(Protocol):
    """A rule that turns returns into VaR and ES."""

    def figures(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Return VaR and ES, of shape (2, levels)."""

    def risk(self, sample: Sample, levels: Sequence[float]) -> Risk:
        """Return the same VaR and ES, with the stored quantiles and the standard deviation."""

    def deviations(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Return the replicates' deviations, of shape (replicates, 2, levels).

        They are scaled so that their root sum of squares is the Monte Carlo standard error. Those
        of two books on one set can be subtracted, to give the error of the difference.
        """

    def allocation(self, sample: Sample, levels: Sequence[float]) -> Allocation:
        """Return the derivative of VaR and ES in the size of any part of the book."""


def scaled_deviations(replicates: Floats, pooled: int) -> Floats:
    """Return `Estimator.deviations` for an estimate that pools so many of these replicates."""
    # Without the first subtraction, equal replicates could leave their mean's rounding.
    centred = replicates - replicates[0]
    centred -= centred.mean(axis=0)
    return centred / np.sqrt(max(len(replicates) - 1, 1) * pooled)


class OrderStatistics:
    """Estimates VaR and ES as weighted sums of the worst returns.

    The same weights on a part's returns give its contribution, so contributions are the
    derivatives of these very figures, and sum to them.
    """

    def tail(self, sample: Sample, levels: Sequence[float]) -> Tail:
        """Return the worst scenarios, and their weights in VaR and ES."""
        raise NotImplementedError

    def figures(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Return VaR and ES, of shape (2, levels)."""
        tail = self.tail(sample, levels)
        return tail.losses(sample.returns.ravel()[tail.rows])

    def allocation(self, sample: Sample, levels: Sequence[float]) -> Allocation:
        """Return the tail's weights as an allocation."""
        tail = self.tail(sample, levels)
        return Allocation(tail.rows, tail.losses)


@dataclass(frozen=True)
class Simulated(OrderStatistics):
    """The estimator for simulated scenarios, whose VaR is a smoothed quantile."""

    def tail(self, sample: Sample, levels: Sequence[float]) -> Tail:
        """Return the worst scenarios, with VaR spread over those near the quantile."""
        return smoothed_tail(*sample.pooled(), levels)

    def risk(self, sample: Sample, levels: Sequence[float]) -> Risk:
        """Return the smoothed VaR and the ES, with the scenarios' own quantiles."""
        var, es = self.figures(sample, levels)
        return replace(Outcomes(*sample.pooled()).risk(levels), var=var, es=np.maximum(es, var))

    def deviations(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Return the deviations of each batch's own estimate, and last the bias of smoothing."""
        batches = zip(sample.returns[:, None], sample.probabilities[:, None], strict=True)
        each = [self.figures(Sample(*batch, sample.exposures), levels) for batch in batches]
        # The bias goes with the square of the band's width, so half the band has a quarter of it.
        narrow = smoothed_tail(*sample.pooled(), levels, BAND / 2)
        gap = self.figures(sample, levels) - narrow.losses(sample.returns.ravel()[narrow.rows])
        return np.concatenate([scaled_deviations(np.array(each), len(each)), [4 / 3 * gap]])


@dataclass(frozen=True)
class Historical(OrderStatistics):
    """The estimator for past periods, whose VaR is the usual sample quantile."""

    def tail(self, sample: Sample, levels: Sequence[float]) -> Tail:
        """Return the worst periods, with VaR on the two that lie around the quantile."""
        return sample_tail(sample.returns.ravel(), levels)

    def risk(self, sample: Sample, levels: Sequence[float]) -> Risk:
        """Return the sample's VaR, ES and quantiles."""
        return sample_risk(sample.returns.ravel(), levels)

    def deviations(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Return zeros, as nothing is simulated."""
        return np.zeros((1, 2, len(levels)))
