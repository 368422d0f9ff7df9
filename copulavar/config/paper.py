"""The `paper:` section."""

from typing import Annotated, Any, Literal

from pydantic import Field

from copulavar.config.values import LISTED, one_of
from copulavar.reader.settings import Section

PAPERS = ("mena", "banks", "g20", "hac", "kes")

# It becomes part of a folder's name.
VariantName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_]{1,30}$")]


class Variant(Section):
    """One way of running a paper's study.

    `set` holds overrides, as --set takes them; `run` names the commands beyond `prepare`.
    """

    run: Annotated[tuple[Literal["margins", "copulas", "backtest"], ...], LISTED] = ()
    set: dict[str, Any] = {}


VariantAxis = Annotated[dict[VariantName, Variant], Field(min_length=1, max_length=20)]


class PaperSettings(Section):
    """The `paper:` section: which paper to reproduce, and the runs that it takes.

    There is one run for each way of taking a variant from every entry of `variants`.
    """

    name: Annotated[str, one_of(PAPERS)]
    variants: Annotated[tuple[VariantAxis, ...], Field(min_length=1, max_length=3)]
