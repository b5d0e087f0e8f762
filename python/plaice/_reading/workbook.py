"""Excel workbooks, by openpyxl."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from .._errors import DataError, PlaiceError
from . import options as limits
from .decoding import open_bytes, tidy
from .layout import SAMPLE_ROWS, Place, Row, find_layout
from .numerals import Habits
from .options import Options, require_within
from .source import Source
from .store import Store


def read_workbook(path: Path, options: Options) -> Source:
    with _opened(path) as book:
        sheet = _sheet(book, path, options)
        rows = (row for row in _rows(sheet, options) if row.number >= (options.header_row or 1))
        sample = list(itertools.islice(rows, SAMPLE_ROWS))
        width = max((len(row.cells) for row in sample), default=0)

        def padded(row: Row) -> Row:
            """Cells keep their columns, so what lies beyond the names is only a note."""
            return Row(row.number, (row.cells + [""] * width)[:width])

        place = Place("row", f'sheet "{sheet.title}" in "{path}"')
        layout, body = find_layout(list(map(padded, sample)), place, options)
        store = Store(layout)
        later = (row for row in map(padded, rows) if any(row.cells))
        store.add_rows(itertools.chain(body, later))
    return store.source(Habits())


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl  # type: ignore[import-untyped]

    with open_bytes(path) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
        try:
            with zipfile.ZipFile(stream) as archive:
                size = sum(member.file_size for member in archive.infolist())
            require_within(f'"{path}"', size, limits.MOST_WORKBOOK_BYTES, "bytes when unpacked")
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
                yield book
        except (PlaiceError, MemoryError, Warning):
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise DataError(
                f'"{path}" is not an xlsx workbook, or is damaged ({error}). '
                "Save it as xlsx or CSV."
            ) from error


def _sheet(book: Any, path: Path, options: Options) -> Any:
    """The one that was named, or else the only one that shows a table."""
    sheets = book.worksheets
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted]
        if not found:
            known = ", ".join(f'"{sheet.title}"' for sheet in sheets)
            raise DataError(f'"{path}" has no sheet "{options.sheet}". It has {known}.')
        return found[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if _has_table(sheet, options)]
    if len(tables) > 1:
        known = ", ".join(f'"{sheet.title}"' for sheet in tables)
        raise DataError(
            f'"{path}" has tables on several sheets: {known}. Choose one, as in '
            f"{options.spelled('sheet', tables[0].title)}."
        )
    return (tables or visible)[0]


def _has_table(sheet: Any, options: Options) -> bool:
    rows = itertools.islice(_rows(sheet, options), SAMPLE_ROWS)
    wide = [row for row in rows if sum(map(bool, row.cells)) > 1]
    return sum(any(cell[:1].isdigit() for cell in row.cells) for row in wide) > 1


def _rows(sheet: Any, options: Options) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record the wrong ones
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_text(value, options.decimal or ".") for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _text(value: Any, decimal: str) -> str:
    """A float's shortest text gives the same float back."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else tidy(str(value)).strip()
