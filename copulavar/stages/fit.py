"""`fit`: a copula model's margins, copula and scenarios, as objects."""

from typing import TYPE_CHECKING, Any

from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.stages.run import Options, opened
from copulavar.wording import choices

if TYPE_CHECKING:
    from copulavar.analytics.fitted import FittedModel


def fit(config: Config, model: str | None = None, **options: Any) -> "FittedModel":
    """Return a copula model as `forecast` fits it, on the latest window. No table is written.

    The default is the headline model, or else the first copula model.
    """
    from copulavar.analytics.fitted import FittedModel
    from copulavar.forecasters.copula_forecast import CopulaForecast
    from copulavar.study.rolling import runner_for

    if not (known := config.copula_models):
        raise config.refusal(("models",), "fit needs a copula model; add one, such as t: t.")
    model = model or (config.headline_model if config.headline_model in known else known[0])
    if model not in known:
        raise InputError(f"{model!r} is not a copula model of this config. {choices(model, known)}")
    with opened(config, Options(**options)) as run:
        study = run.study
        run.warn(study.market.warnings)
        runner = runner_for(study, run.resources, config.reported_horizons, study.history.cutoff)
        runner.models = {model: runner.models[model]}
        (fits,) = runner.fits(len(study.history), len(study.history) + 1)
        run.prune()
        forecast = fits[model]
        assert isinstance(forecast, CopulaForecast)
        forecaster = study.models.copula_forecaster(model)
        return FittedModel(model, forecaster, forecast, study.market.simulated)
