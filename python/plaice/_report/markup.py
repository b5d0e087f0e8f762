"""Pieces of HTML. Text is escaped as it enters an element, so users' names stay text."""

import html
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any


class Markup(str):
    """HTML that is already safe."""


def joined(parts: Iterable[Any]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else html.escape(str(p)) for p in parts))


def tag(name: str, /, *children: Any, **attributes: str) -> Markup:
    """`class_` stands for the attribute "class"."""
    given = "".join(f' {key.rstrip("_")}="{html.escape(text)}"' for key, text in attributes.items())
    if name in ("img", "meta"):
        return Markup(f"<{name}{given}>")
    return Markup(f"<{name}{given}>{joined(children)}</{name}>")


def paragraph(text: str) -> Markup:
    """Our own prose, in which backticks mark code."""
    return tag("p", *(tag("code", p) if k % 2 else p for k, p in enumerate(text.split("`"))))


def bullets(items: Iterable[Any]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Markup:
    """The first cell of each row names it."""
    head = tag("tr", *(tag("th", text, scope="col") for text in header))
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", _cell(cell)) for cell in cells))
        for name, *cells in rows
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="table")


def _cell(value: Any) -> Any:
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return "\N{EN DASH}"
    text = f"{value:.0f}" if 99_999 < abs(value) < 1e10 else f"{value:.5g}"
    return text.replace("inf", "\N{INFINITY}")
