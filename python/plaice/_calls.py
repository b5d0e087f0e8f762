"""The call of a ready-made model, kept as text for its report."""

import functools
import inspect
import math
import os
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypedDict, TypeVar

import numpy as np

from ._errors import cautions

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MOST_ITEMS = 200
_DEEPEST = 4


class Call(TypedDict):
    #: Such as "growth.fabens".
    function: str
    #: Python for each argument, in the signature's order.
    arguments: list[str]
    #: The arguments that are too long to write out, and so appear as variables.
    variables: list[str]
    #: Python for every keyword that is not None, defaults included.
    settings: dict[str, str]
    #: The rows that `read_data` left out.
    dropped: int
    warnings: list[str]


def recorded(model: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Gives the result a `Call`, as `_call`."""
    signature = inspect.signature(model)
    function = f"{model.__module__.split('.')[1]}.{model.__name__}"

    @functools.wraps(model)
    def fitted(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        warnings: list[str] = []
        token = cautions.set(warnings)
        try:
            result = model(*args, **options)
        finally:
            cautions.reset(token)
        vars(result)["_call"] = _call(function, signature.bind(*args, **options), warnings)
        return result

    return fitted


def _call(function: str, given: inspect.BoundArguments, warnings: list[str]) -> Call:
    # A frame could have a column called "dropped", so ask the instance itself.
    dropped = sum(getattr(data, "__dict__", {}).get("dropped", 0) for data in given.args)
    call = Call(
        function=function,
        arguments=[],
        variables=[],
        settings={},
        dropped=dropped,
        warnings=list(dict.fromkeys(warnings)),
    )
    for name, parameter in given.signature.parameters.items():
        value = given.arguments.get(name, parameter.default)
        by_keyword = parameter.kind is parameter.KEYWORD_ONLY
        text = _literal(value) if by_keyword or isinstance(value, str | os.PathLike) else None
        if by_keyword and value is not None:
            call["settings"][name] = text or "(given)"
        if name in given.arguments and value is not parameter.default:
            call["arguments"].append(f"{name}={text or name}" if by_keyword else text or name)
            call["variables"] += [] if text else [name]
    return call


def _literal(value: Any, depth: int = 0) -> str | None:
    """Python that gives an equal value, or None if that would be long or need other names."""
    if isinstance(value, np.generic | np.ndarray):
        plain = value.dtype.kind in "biufU" and value.size <= _MOST_ITEMS
        return _literal(value.tolist(), depth) if plain else None
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if type(value) is str:
        return repr(value) if "'" in value or '"' in value else f'"{repr(value)[1:-1]}"'
    if value is None or type(value) in (bool, int, float, range):
        return repr(value)
    if not isinstance(value, list | tuple | Mapping) or len(value) > _MOST_ITEMS:
        return None
    items = [x for pair in value.items() for x in pair] if isinstance(value, Mapping) else value
    texts = [text for x in items if depth < _DEEPEST and (text := _literal(x, depth + 1))]
    if len(texts) < len(items):
        return None
    if isinstance(value, Mapping):
        return "{" + ", ".join(map("{}: {}".format, texts[::2], texts[1::2])) + "}"
    inside = ", ".join(texts)
    return f"[{inside}]" if isinstance(value, list) else f"({inside}{',' * (len(texts) == 1)})"


def python_of(call: Call) -> str:
    """A script that repeats the fit."""
    lines = ["import plaice as pl", ""]
    if call["variables"]:
        lines.append(f"# Needs the same {', '.join(call['variables'])}.")
    arguments = [f"    {argument}," for argument in call["arguments"]]
    return "\n".join([*lines, f"fit = pl.{call['function']}(", *arguments, ")"])
