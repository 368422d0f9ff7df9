"""Portfolio VaR and ES from GARCH-EVT-copula models. The commands are in `copulavar.stages`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from copulavar.config.loading import load_config
    from copulavar.forecasters.user_protocol import Prediction, UserModel, Window
    from copulavar.forecasters.user_registry import register_model
    from copulavar.store.results import load_results

__all__ = ["Prediction", "UserModel", "Window", "load_config", "load_results", "register_model"]
_HOMES = {
    "Prediction": "forecasters.user_protocol",
    "UserModel": "forecasters.user_protocol",
    "Window": "forecasters.user_protocol",
    "load_config": "config.loading",
    "load_results": "store.results",
    "register_model": "forecasters.user_registry",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `copulavar --help` loads neither pandas nor pydantic.
    if name not in _HOMES:
        raise AttributeError(f"module 'copulavar' has no attribute {name!r}")
    return getattr(import_module(f"copulavar.{_HOMES[name]}"), name)
