"""Config sections whose keys are series' names, or patterns of them."""

from collections.abc import Collection, Iterator
from fnmatch import fnmatchcase

from copulavar.market.quotes import asset_called
from copulavar.reader.findings import Findings
from copulavar.wording import quoted, spelling


def meant_by(
    keys: Collection[str], names: Collection[str], section: str, findings: Findings, strict: bool
) -> Iterator[tuple[str, list[str]]]:
    """Yield each key with the series that it names or matches.

    Patterns come first, so that a name outranks them. If `strict`, a name that is not among them is
    an error, as it is probably misspelt.
    """
    named = {key: spelling(key, names) for key in keys}
    for key in sorted(keys, key=lambda key: named[key] is not None):
        if (name := named[key]) is not None:
            yield key, [name]
        elif found := [n for n in names if fnmatchcase(n.casefold(), key.strip().casefold())]:
            yield key, found
        else:
            if strict and not set(key) & set("*?["):
                asset_called(key, names, section)
            findings.warnings.append(f"{section}: {quoted(key)} matches no series in the data.")
