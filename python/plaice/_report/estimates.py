"""A result's heading, estimates and diagnosis."""

from typing import Any, NamedTuple

import numpy as np

from .._fit import Fit
from .._summary import ends, heading, shown_rows, summarised_names
from .markup import Markup, bullets, joined, paragraph, table, tag

_HEADER = ["", "estimate", "se", "lower 95%", "upper 95%"]
#: An array with more elements is shown by its ends.
_LONGEST_IN_NOTEBOOK, _LONGEST_IN_REPORT = 20, 2000
_MOST_ROWS_IN_VIEW = 45

Row = list[Any]


class _Quantity(NamedTuple):
    name: str
    size: int
    rows: list[Row]


def heading_lines(result: Any) -> list[str]:
    text = heading(result) if isinstance(result, Fit) else repr(result).split("\n\n")[0]
    return text.splitlines()


def diagnosis(result: Any) -> list[str]:
    return result.diagnose() if hasattr(result, "diagnose") else []


def notebook_html(result: Any) -> str:
    first, *others = heading_lines(result)
    header, quantities = _quantities(result, _LONGEST_IN_NOTEBOOK, 4)
    rows, notes = [row for quantity in quantities for row in quantity.rows], diagnosis(result)
    return str(
        tag(
            "div",
            tag("p", tag("b", first), *(joined([Markup("<br>"), line]) for line in others)),
            table(header, rows) if rows else "",
            bullets(notes) if notes else "",
            class_="tex2jax_ignore mathjax_ignore",  # or a pair of $ would become mathematics
        )
    )


def estimates_section(result: Any) -> Markup:
    header, quantities = _quantities(result, _LONGEST_IN_REPORT, _LONGEST_IN_REPORT // 2)
    sizes = np.sort([quantity.size for quantity in quantities])
    # The longest arrays are folded away, so that the plots are never far down the page.
    too_long = sizes[(sizes.cumsum() > _MOST_ROWS_IN_VIEW) & (sizes > 1)]
    folded = [q for q in quantities if len(too_long) and q.size >= too_long[0]]
    in_view = [row for q in quantities if q not in folded for row in q.rows]
    parts = [table(header, in_view)] if in_view else []
    for name, size, rows in folded:
        title = tag("summary", tag("code", name), f": {size:,} values")
        state = {} if parts else {"open": ""}
        parts.append(tag("details", title, table(header, rows), **state))
    if not parts:
        return paragraph("Nothing is estimated.")
    note = "`se` is the standard error. It is 0 for a fixed value; a dash means that there is none."
    return joined([*parts, paragraph(note)])


def _quantities(result: Any, longest: int, at_each_end: int) -> tuple[list[str], list[_Quantity]]:
    if type(result).summary is Fit.summary:  # spares the errors of elements that are not shown
        return _HEADER, [
            _Quantity(name, result[name].size, shown_rows(result, name, longest, at_each_end))
            for name in summarised_names(result)
        ]
    summary = result.summary()
    if "name" not in summary:  # a chronology
        summary = summary.assign(name="index", label="").rename(lambda year: f"index[{year}]")
    quantities = []
    for name, own in summary.drop(columns="label").groupby("name", sort=False):
        shown = own.drop(columns="name").iloc[ends(len(own), longest, at_each_end)]
        rows = [list(row) for row in shown.itertuples()]
        if len(rows) < len(own):
            rows.insert(at_each_end, [f"... {len(own) - len(rows):,} more"])
        quantities.append(_Quantity(name, len(own), rows))
    return [*_HEADER, *summary.columns.drop(["name", "label"])[4:]], quantities
