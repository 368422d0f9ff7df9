"""What a paper is made from, and what it yields."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import pandas as pd

from copulavar.report.paper_tables import PaperTable
from copulavar.store.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Key = tuple[str, ...]
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Runs:
    """Results by their variants' names. `extras` are the tables that no ordinary stage stores."""

    results: Mapping[Key, Results]
    extras: Mapping[Key, Mapping[str, pd.DataFrame]] = field(default_factory=dict)

    def __getitem__(self, key: str | Key) -> Results:
        return self.results[(key,) if isinstance(key, str) else key]

    def axis(self, number: int) -> list[str]:
        """Return the names of the variants on one axis, in order."""
        return list(dict.fromkeys(key[number] for key in self.results))


@dataclass(frozen=True)
class Claim:
    """One of a paper's claims, and whether it is true in each case that was run."""

    statement: str
    cases: Sequence[bool]
    evidence: str

    @property
    def verdict(self) -> str:
        """Return whether the claim holds in all cases, in most, or fails, with the count."""
        true, count = sum(self.cases), len(self.cases)
        if not count:
            return "Not tested"
        words = "Holds" if true == count else "Holds in part" if 2 * true > count else "Fails"
        return f"{words}: {self.count}"

    @property
    def count(self) -> str:
        """Say in how many of its cases the claim is true."""
        return f"true in {sum(self.cases)} of {len(self.cases)}"

    def beside(self, setting: str, other: "Claim") -> "Claim":
        """Return the claim, with its count in another `setting` added to the evidence."""
        if not other.cases:
            return self
        return replace(self, evidence=f"{self.evidence} {setting}, it is {other.count}.".strip())


@dataclass(frozen=True)
class Paper:
    """A paper: the runs that it needs, and the functions that give its results.

    `needs` gives, for each variant of the last axis, the stages and models that are read.
    """

    axes: int
    needs: Mapping[str, tuple[Sequence[str], Sequence[str]]]
    tables: Callable[[Runs], list[PaperTable]]
    figures: Callable[[Runs], Iterable[tuple[str, "Figure"]]]
    claims: Callable[[Runs], list[Claim]]


def beside(claims: Iterable[Claim], setting: str, others: Iterable[Claim]) -> list[Claim]:
    """Return each claim with the count of its counterpart, which was judged in another setting."""
    return [claim.beside(setting, other) for claim, other in zip(claims, others, strict=True)]


def joined(parts: Iterable[str], empty: str = "none") -> str:
    """Join the parts with semicolons, or return `empty` if there are none."""
    return "; ".join(parts) or empty
