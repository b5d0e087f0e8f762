"""Command-line options from a function's keywords, with a syntax for each annotation."""

import ast
import inspect
import re
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click

from .. import _distributions
from .._errors import PlaiceError

_LONGEST_RANGE = 100_000
#: The keywords without a default that do not name columns.
_CHOICES = ("curve", "method")


class DataFile(click.ParamType):
    name = "file"


class Listed(tuple[str, ...]):
    """An option's texts, before they are split at their commas."""


class _Parsed(click.ParamType):
    def __init__(self, name: str, parse: Callable[[str], Any], example: str) -> None:
        self.name, self._parse, self._example = name, parse, example

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except PlaiceError as error:
            self.fail(str(error), param, ctx)
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            self.fail(f'"{value[:80]}" is not of the form {self._example}.', param, ctx)


def options_of(function: Callable[..., Any]) -> list[click.Parameter]:
    """One for each keyword. A docstring's "Args:" section gives their help."""
    section = (inspect.getdoc(function) or "").partition("Args:\n")[2]
    helps = dict(re.findall(r"^    (\w+): (.*(?:\n        .*)*)", section, re.MULTILINE))
    options: list[click.Parameter] = []
    for name, keyword in inspect.signature(function).parameters.items():
        if keyword.kind is not keyword.KEYWORD_ONLY:
            continue
        holder = types.SimpleNamespace(__annotations__={name: keyword.annotation})
        hint = typing.get_type_hints(holder, inspect.unwrap(function).__globals__)[name]
        flag, settings = "--" + name.replace("_", "-"), _settings(_alternatives(hint))
        if settings.get("is_flag") and keyword.default is not False:
            flag += f"/--no-{flag[2:]}"
        description = " ".join(helps.get(name, settings.pop("help", "")).split())
        settings.pop("help", None)
        if keyword.default not in (keyword.empty, None, ()) and keyword.default is not False:
            shown = keyword.default
            shown = ",".join(shown) if isinstance(shown, tuple | list) else shown
            description += f" [default: {shown}]"
        required = keyword.default is keyword.empty
        if required and name not in _CHOICES:
            settings["metavar"] = settings.get("metavar", "TEXT").replace("TEXT", "COLUMN")
        options.append(
            click.Option([flag], required=required, help=description.strip(), **settings)
        )
    return options


def with_columns_split(given: dict[str, Any], tables: Mapping[str, Any]) -> dict[str, Any]:
    """Lists are split at commas, but not within the name of a column, such as "Length, mm"."""
    values = dict(given)
    for name, texts in given.items():
        if isinstance(texts, Listed):
            items = []
            for text in texts:
                whole = any(text in table for table in tables.values())
                items += [text] if whole else [item.strip() for item in text.split(",")]
            values[name] = items[0] if len(items) == 1 and isinstance(texts, _OneOrMore) else items
    return values


class _OneOrMore(Listed):
    """For a keyword that takes a string as well as a list."""


def _alternatives(hint: Any) -> list[Any]:
    union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    return [kind for kind in (typing.get_args(hint) if union else [hint]) if kind is not type(None)]


def _settings(kinds: list[Any]) -> dict[str, Any]:
    """The arguments of click.Option for a keyword of any of these types."""
    if kinds == [bool]:
        return {"is_flag": True}
    if kinds == [Any]:
        return {"type": DataFile()}
    if kinds == [str]:
        return {"type": str}
    if kinds in ([int], [float]):
        return {"type": kinds[0]}
    compound = next((kind for kind in kinds if typing.get_origin(kind)), None)
    if compound is None:
        return {"type": _Parsed("TEXT|NUMBER", _number_or_text, "")}
    origin, (first, *others) = typing.get_origin(compound), typing.get_args(compound)
    if origin is Mapping:
        if others == [_distributions.Distribution]:
            pair = _Parsed("NAME=FAMILY(...)", _pair(_distribution), "r=LogNormal(-1,0.5)")
        else:
            pair = _Parsed("NAME=VALUE", _pair(_literal), "k=0.2 or q=[1,nan,2]")
        return {"type": pair, "multiple": True, "callback": _mapping, "help": "May be repeated."}
    if first is str:
        listed = _OneOrMore if str in kinds else Listed
        return {"metavar": "TEXT,...", "multiple": True, "callback": lambda *a: listed(a[2])}
    if origin is tuple:
        return {"type": _Parsed("FIRST,LAST", _two, "FIRST,LAST")}
    if origin in (Iterable, Sequence) and first is int:
        return {"type": _Parsed("N,FIRST:LAST,...", _integers, "1990,1993:2005")}
    return {"type": _Parsed("LIST", _literal, "[[1],[2,3]]")}


def _mapping(_: click.Context, __: click.Parameter, pairs: Sequence[Any]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise click.BadParameter("each name may be given only once.")
    return dict(pairs)


def _pair(parse: Callable[[str], Any]) -> Callable[[str], tuple[str, Any]]:
    def named(text: str) -> tuple[str, Any]:
        name, value = re.fullmatch(r"([^=]*)=?(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]
        return name.strip(), parse(value)

    return named


def _number_or_text(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text.strip()


def _two(text: str) -> tuple[Any, Any]:
    first, last = re.split("[,:]", text)
    return _number_or_text(first), _number_or_text(last)


def _integers(text: str) -> list[int]:
    found: list[int] = []
    for part in text.split(","):
        first, _, last = part.partition(":")
        span = range(int(first), int(last or first) + 1)
        if not 0 < span.stop - span.start <= _LONGEST_RANGE:
            raise ValueError(text)
        found += span
    return found


def _literal(text: str) -> Any:
    """A number, or lists of them in brackets. Without those, 0,5 could be a decimal comma."""
    return _numbers(ast.parse(text.strip(), mode="eval").body)


def _numbers(node: ast.expr) -> Any:
    if isinstance(node, ast.List):
        return [_numbers(item) for item in node.elts]
    number = _number_or_text(ast.unparse(node))
    if isinstance(number, str):
        raise ValueError(number)
    return number


def _distribution(text: str) -> Any:
    """Such as LogNormal(-1, sdlog=0.5). Nothing is evaluated but the family's constructor."""
    call = ast.parse(text.strip(), mode="eval").body
    if not isinstance(call, ast.Call):
        raise ValueError(text)
    family = vars(_distributions).get(ast.unparse(call.func))
    if not isinstance(family, type) or not issubclass(family, _distributions.Distribution):
        raise ValueError(text)
    keywords = {str(keyword.arg): _numbers(keyword.value) for keyword in call.keywords}
    return family(*map(_numbers, call.args), **keywords)
