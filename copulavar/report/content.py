"""What a report is made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class ReportContent:
    """The tables and facts that a page or an export is made from.

    `tables` are the artifacts by name; a section is left out where its tables are absent.

    `model` and `level` give the headline numbers. `value` is the stated one, if any. `data` is
    what `prepare` says of the returns, and `manifest` the top of manifest.json. `alerts` are the
    limits that tripped, out of those in `limits`; `revisions` say what changed since it was issued.
    """

    name: str
    nightly: bool
    tables: Mapping[str, pd.DataFrame]
    model: str
    level: float
    value: float | None
    data: Mapping[str, Any]
    manifest: Mapping[str, Any]
    command: str
    warnings: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    revisions: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        """Return whether the prices are simulated."""
        return bool(self.data["simulated"])

    @property
    def in_money(self) -> list[str]:
        """Return the series whose moves are changes of price, which a percentage would misstate."""
        return self.data.get("in_money", [])

    def rows(self, table: str, **equal_to: object) -> pd.DataFrame:
        """Return a table's rows with the given values, or an empty frame if it is absent."""
        if table not in self.tables:
            return pd.DataFrame()
        rows = self.tables[table]
        matches = [(rows[column] == value).to_numpy() for column, value in equal_to.items()]
        return rows[np.logical_and.reduce(matches)] if matches else rows

    def models_in(self, table: str) -> list[str]:
        """Return the models in a table, with the headline model first if it is there."""
        models = self.rows(table).get("model", pd.Series()).unique()
        return sorted(models, key=lambda model: model != self.model)

    def settings_of(self, model: str) -> Mapping[str, Any]:
        """Return a model's settings as the manifest records them."""
        return self.manifest["config"]["models"].get(model, {})

    def base_of(self, model: str) -> tuple[float | None, str]:
        """Return the money that a model's fractions are of, if there is any, and its kind."""
        risk = self.rows("risk", model=model)
        if len(risk) and "base" in risk:
            base, kind = risk.iloc[0][["base", "base_kind"]]
            return (None if kind == "unit" else float(base)), kind
        stated = self.settings_of(model).get("portfolio", {}).get("value")
        stated = None if isinstance(stated, Mapping) else stated
        return (self.value if model == self.model else stated), "value"

    def value_of(self, model: str) -> float | None:
        """Return the money that a model's fractions are of, or None."""
        return self.base_of(model)[0]

    @property
    def currency(self) -> str:
        """Return the book's currency, or an empty string if it has none."""
        stated = self.manifest["config"].get("portfolio", {}).get("currency")
        return stated or next(iter(self.rows("risk").get("currency", ())), "")
