"""The keywords that every call shares, in its signature and in its errors."""

import difflib
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from .._options import DEFAULTS

P = ParamSpec("P")
T = TypeVar("T")


def with_shared_keywords(**own_defaults: Any) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Show a function's `**options` by name, and refuse any others with the nearest name."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        own = inspect.signature(function)
        parameters = [p for p in own.parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in {**DEFAULTS, **own_defaults}.items()
        ]
        allowed = [parameter.name for parameter in parameters]

        @wraps(function)
        def checked(*args: P.args, **keywords: P.kwargs) -> T:
            for name in keywords.keys() - allowed:
                close = difflib.get_close_matches(name, allowed, 1)
                hint = f" (did you mean {close[0]}?)" if close else ""
                raise TypeError(
                    f"{function.__name__} has no keyword {name}{hint}; it takes "
                    + ", ".join(allowed)
                )
            return function(*args, **own_defaults | keywords)  # type: ignore[arg-type]

        checked.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        return checked

    return decorate
