"""`nightly.rules`: the VaR limits that fund regulations set, as defaults for `nightly.limits`."""

import math
from statistics import NormalDist
from typing import Any

from copulavar.config.nightly import Limits
from copulavar.config.schema import Config

LEVEL, HORIZON = 0.99, 20
_ABSOLUTE_LIMIT, _RELATIVE_LIMIT = 0.2, 2.0


def absolute_limit(level: float, horizon: int) -> float:
    """Return the limit of 20% at 99% over 20 days, rescaled as UCITS does for other parameters."""
    quantile = NormalDist().inv_cdf
    return _ABSOLUTE_LIMIT * (quantile(level) / quantile(LEVEL)) * math.sqrt(horizon / HORIZON)


def with_rules(config: Config) -> Config:
    """Return the config with its rules' limits filled in. A key written under `limits` stays."""
    if not (rules := config.nightly.rules):
        return config
    config.check_models()
    _refuse_gross_base(config, rules)
    limits = _filled(config.nightly.limits, bool(config.portfolio.benchmark))
    levels = tuple(sorted({*config.backtest.levels, limits.level or LEVEL}))
    return config.model_copy(
        update={
            "nightly": config.nightly.model_copy(update={"limits": limits}),
            "backtest": config.backtest.model_copy(update={"levels": levels}),
        }
    )


def _filled(limits: Limits, has_reference: bool) -> Limits:
    written = limits.model_fields_set
    level = limits.level or LEVEL
    horizon = limits.horizon if "horizon" in written else HORIZON
    filled: dict[str, Any] = {"level": level, "horizon": horizon}
    # An empty var_ratio says that the benchmark is not the reference of the VaR test.
    is_relative = has_reference and ("var_ratio" not in written or bool(limits.var_ratio))
    if is_relative:
        filled["var_ratio"] = limits.var_ratio or _RELATIVE_LIMIT
    else:
        filled["var"] = limits.var or absolute_limit(level, horizon)
    return limits.model_copy(update=filled)


def _refuse_gross_base(config: Config, rules: str) -> None:
    if config.portfolio_of(config.headline_model).base == "gross":
        raise config.refusal(
            config.key_of(config.headline_model, "portfolio", "base"),
            f"the limits of {rules} are shares of net assets. Remove this key, and give the fund's "
            "net asset value as portfolio.value.",
        )
