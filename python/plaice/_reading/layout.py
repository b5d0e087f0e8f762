"""Where a table lies among titles, export details, units, comments and totals."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import DataError, warn
from . import options as limits
from .cells import NO_NUMBER
from .dates import is_date
from .numerals import GRAMMAR
from .options import Options, require_within

SAMPLE_ROWS = 300

_NUMBER = re.compile("|".join(GRAMMAR.values()))
_NOTE = re.compile(r"(notes?|sources?|exported|generated)\b[^:]*:", re.IGNORECASE)
_UNIT = re.compile(
    r"[-\u2013\u2014%#]*|[(\[].*[)\]]|units?:?|n|no\.?|number|count|id|code|text|°.*|deg(rees?)?.*"
    r"|([mckµu]?[mgl]|t|kt|in|inch(es)?|lbs?|oz|ha|s|h|d|y|a|yrs?|tonnes?|tons?|days?|months?"
    r"|years?|fish|thousands?|millions?|'?1?000s?)\^?[23²³]?( ?(/|per ).+)?|[dmy]+([-/.][dmy]+)*",
    re.IGNORECASE,
)


class Row(NamedTuple):
    #: The file's own, from 1.
    number: int
    #: Without spaces at their ends.
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """The header, and the rule that fits each later row to it."""

    names: list[str]
    header_row: int
    #: The fewest cells that a row may have. Some programs omit empty ones at the end.
    least: int
    #: Such as 'line {} of "fish.csv"'.
    place: "Place"

    def fitted(self, row: Row) -> list[str] | None:
        """A cell for each name, or None for a comment."""
        cells, width = row.cells, len(self.names)
        if (cells[0].startswith("#") or not any(cells[1:])) and is_comment(cells, width):
            return None
        if len(cells) == width:
            return cells
        if len(cells) < self.least or any(cells[width:]):
            raise DataError(
                f"{self.place(row.number, capital=True)} has {len(cells)} fields, but the header "
                f"(on {self.place.unit} {self.header_row}) has {width}."
            )
        return cells[:width] + [""] * (width - len(cells))


class Place(NamedTuple):
    unit: str
    whole: str

    def __call__(self, number: int, capital: bool = False) -> str:
        return f"{self.unit.capitalize() if capital else self.unit} {number} of {self.whole}"


def is_comment(cells: list[str], width: int) -> bool:
    """A first cell such as #12 may be a tag, and "# fish" a column's name."""
    alone = width > 1 and not any(cells[1:])
    if cells[0].startswith("# "):
        return alone or len(cells) != width
    marked = cells[0].startswith(("#", "```")) and len(cells) == 1
    return alone and (marked or bool(_NOTE.match(cells[0])))


def find_layout(rows: list[Row], place: Place, options: Options) -> tuple[Layout, list[Row]]:
    """From the first rows that are not empty; also those of them that are data."""
    widths = Counter(len(row.cells) for row in rows if not row.cells[0].startswith("# "))
    width = widths.most_common(1)[0][0] if widths else 0
    require_within(place.whole, width, limits.MOST_COLUMNS, "columns")
    if options.header_row is None:
        rows = [row for row in rows if not is_comment(row.cells, width)]
        rows = rows[_header_position(rows) :]
    elif not rows or rows[0].number != options.header_row:
        raise DataError(f"{place(options.header_row, capital=True)} holds no column names.")
    body = rows[1:]
    if body and _is_units(body[0].cells, [row.cells for row in body[1:]]):
        if not all(_UNIT.fullmatch(cell) for cell in body[0].cells):
            warn(f"{place(body[0].number, capital=True)} was taken for units, and left out.")
        body = body[1:]
    if not body:
        raise DataError(f"{place.whole} needs a line of column names, and rows of data below it.")
    names = rows[0].cells
    if options.header_row is None and _is_data(names):
        raise DataError(
            f"{place.whole} needs a line of column names, but {place.unit} {rows[0].number} "
            "holds numbers. If they are names, use "
            f"{options.spelled('header_row', rows[0].number)}."
        )
    least = max(_usual_columns([row.cells for row in body]), default=0) + 1
    return Layout(names, rows[0].number, min(least, len(names)), place), body


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.match(cell.replace("\u2212", "-"))) or is_date(cell)


def _is_word(cell: str) -> bool:
    return cell.lower() not in NO_NUMBER and not _is_value(cell)


def _is_data(cells: list[str]) -> bool:
    """Ages and years may name columns, but measurements do not."""
    fractions = any(re.search(r"\d[.,]\d", cell) for cell in cells)
    return fractions and not any(map(_is_word, cells))


def _usual_columns(rows: list[list[str]]) -> list[int]:
    """Those that most rows fill."""
    counts = Counter(j for cells in rows for j, cell in enumerate(cells) if cell)
    return sorted(j for j, count in counts.items() if 2 * count > len(rows))


def _header_position(rows: list[Row]) -> int:
    usual = _usual_columns([row.cells for row in rows[len(rows) // 2 :]])

    def spans(cells: list[str]) -> bool:
        """A column of row numbers has no name, and nor may a few others."""
        named = sum(j < len(cells) and bool(cells[j]) for j in usual)
        indexed = not cells[0] and usual[:1] == [0] and named == len(usual) - 1 > 0
        return indexed or 4 * named >= 3 * len(usual)

    first = next((i for i, row in enumerate(rows) if spans(row.cells)), 0)
    if 0 < first < len(rows) - 1 and _is_short_header(*(r.cells for r in rows[first - 1 :][:3])):
        return first - 1
    # Above a narrow table, details such as "Exported,2021-04-01" are as wide as the header.
    for later in range(first + 1, min(first + 20, len(rows) - 1)):
        above, cells = rows[later - 1], rows[later].cells
        filled = [cell for cell in cells if cell]
        if _is_value(above.cells[0]) or cells == rows[first].cells:
            break
        if not spans(cells) or not all(map(_is_word, filled)):
            continue
        top = [cell for cell in rows[first].cells if cell]
        doubted = (
            any(_is_value(cell) or cell.endswith(":") for cell in top)
            or len(set(top)) < len(set(filled))
            or rows[later].number > above.number + 1
        )
        units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)
        numeric = any(map(_is_value, rows[later + 1].cells))
        if doubted and numeric and not (units and later == first + 1 and len(top) >= len(filled)):
            return later
    return first


def _is_short_header(names: list[str], row: list[str], next_row: list[str]) -> bool:
    """Names above two like rows that have more cells, as unquoted decimal commas would give."""
    kinds = [list(map(_is_value, cells)) for cells in (row, next_row)]
    return len(names) > 1 and all(map(_is_word, names)) and any(kinds[0]) and kinds[0] == kinds[1]


def _is_units(cells: list[str], below: list[list[str]]) -> bool:
    """Words where the rows below have numbers, and nothing that could be an observation."""
    if not below or any(_is_value(cell) and not _UNIT.fullmatch(cell) for cell in cells):
        return False
    over_numbers = []
    for j, cell in enumerate(cells):
        column = [row[j] for row in below[:50] if j < len(row) and row[j]]
        if 2 * sum(map(_is_value, column)) > len(column):
            over_numbers.append(cell)
        elif cell in column:
            return False
    words = [cell for cell in over_numbers if _is_word(cell)]
    if any(_is_value(cell) for cell in cells) and not words:
        return False
    if not words:  # only dashes: with a label, this is a row of missing values
        return bool(over_numbers) and all(
            re.fullmatch(r"[-:\u2013\u2014]*", cell) for cell in cells
        )
    digitless = len(words) > 1 and not any(re.search(r"\d", cell) for cell in words)
    return digitless or any(_UNIT.fullmatch(cell) for cell in words)
