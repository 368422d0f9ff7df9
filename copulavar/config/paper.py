"""The `paper:` section."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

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


def _from_values(axis: Any) -> Any:
    """Expand {backtest.window: [500, 1000]} into the variants window_500 and window_1000."""
    if not (isinstance(axis, dict) and len(axis) == 1):
        return axis
    ((key, values),) = axis.items()
    if not isinstance(values, list):
        return axis
    if not all(isinstance(value, str) for value in values):
        raise ValueError(f"name each of these variants, as in short: {{set: {{{key}: ...}}}}")
    names = [f"{key.rpartition('.')[2]}_{value}" for value in values]
    names = [re.sub(r"[^A-Za-z0-9]", "_", name)[-30:] for name in names]
    if len(set(map(str.lower, names))) < len(names):
        raise ValueError(f"two values of {key} would have the same name; list each once")
    return {name: {"set": {key: value}} for name, value in zip(names, values, strict=True)}


VariantAxis = Annotated[
    dict[VariantName, Variant], Field(min_length=1, max_length=20), BeforeValidator(_from_values)
]


class PaperSettings(Section):
    """The `paper:` section: which paper to reproduce, and the runs that it takes.

    There is one run for each way of taking a variant from every entry of `variants`. Without a
    `name` they are a grid of the user's own study.
    """

    name: Annotated[str, one_of(PAPERS)] | None = None
    variants: Annotated[tuple[VariantAxis, ...], Field(min_length=1, max_length=3)]
