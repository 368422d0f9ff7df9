"""Users' own models by name: registered from Python, or installed with an entry point.

A config can name only these. Nothing is imported by a path that a config gives.
"""

import inspect
import re
import sys
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any

from copulavar.errors import InputError
from copulavar.wording import choices

ENTRY_POINTS = "copulavar.models"
HOW_TO_ADD = (
    "Your own model must first be passed to copulavar.register_model, or installed with the entry "
    f"point {ENTRY_POINTS}."
)
_REGISTERED: dict[str, type] = {}


def register_model(name: str, model: type) -> None:
    """Let configs in this process name a model's class, in place of any earlier one of that name.

    The class follows `UserModel`. Raises InputError if it does not.
    """
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w-]{0,99}", name)):
        raise InputError(
            "register_model takes a name of letters, digits, - and _, and then a class, as in "
            "register_model('caviar', Caviar)."
        )
    _REGISTERED[name] = _checked(name, model)


def user_model_names() -> list[str]:
    """Return the names of the registered and the installed models, importing none of them."""
    return sorted({*_REGISTERED, *entry_points(group=ENTRY_POINTS).names})


def user_model(name: str) -> type:
    """Return a model's class, importing it if it is an installed one. Raises InputError."""
    if name in _REGISTERED:
        return _REGISTERED[name]
    found = {each.value: each for each in entry_points(group=ENTRY_POINTS, name=name)}
    if not found:
        known = user_model_names()
        advice = f" {choices(name, known)}" if known else ""
        raise InputError(f"{name!r} is not a registered model. {HOW_TO_ADD}{advice}")
    if len(found) > 1:
        raise InputError(f"{' and '.join(found)} are both installed as {name!r}; remove one.")
    (entry,) = found.values()
    try:
        model = entry.load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{name!r} is installed as {entry.value}, which cannot be imported "
            f"({type(error).__name__}: {error}). Mend or reinstall its package."
        ) from error
    return _checked(name, model)


def check_options(name: str, options: Mapping[str, Any]) -> None:
    """Raise InputError unless a model exists and its class takes these options."""
    signature = inspect.signature(user_model(name))
    try:
        signature.bind(**options)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "no options"
        raise InputError(f"{name} takes {takes} ({error}). Correct its options.") from None


def is_registered(name: str) -> bool:
    """Return whether a model is known only to this process."""
    return name in _REGISTERED


def is_outdated(name: str) -> bool:
    """Return whether a registered class has since been defined again, as in a notebook's cell."""
    if (model := _REGISTERED.get(name)) is None:
        return False
    latest = getattr(sys.modules.get(model.__module__), model.__qualname__, model)
    return isinstance(latest, type) and latest not in _REGISTERED.values()


def _checked(name: str, model: object) -> type:
    if not isinstance(model, type):
        raise InputError(
            f"The model {name!r} must be a class, not a {type(model).__name__!r} object. Its "
            "arguments go in the config, under options."
        )
    if not callable(getattr(model, "forecast", None)):
        raise InputError(f"The model {name!r} has no method forecast(self, window); add one.")
    return model
