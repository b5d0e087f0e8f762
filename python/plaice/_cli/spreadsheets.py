"""Tables as CSV or xlsx, in which a label is never a formula."""

import csv
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import ModelError

_ROWS_IN_A_SHEET = 2**20
_NEGATIVE_NUMBERS = re.compile(r"-\d+(\.\d+)?(, -?\d+(\.\d+)?)*", re.ASCII)


def write_table(table: pd.DataFrame, path: Path) -> None:
    cells = table.astype(object).where(table.notna(), None)
    rows = [list(map(str, table.columns)), *cells.to_numpy().tolist()]
    if path.suffix.lower() == ".xlsx":
        _write_workbook(rows, path)
        return
    # Excel takes UTF-8 for a code page unless it is marked.
    plain = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        writer = csv.writer(stream, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerows([_inert(cell) for cell in row] for row in rows)


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(cell, str) or _NEGATIVE_NUMBERS.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _write_workbook(rows: list[list[Any]], path: Path) -> None:
    import openpyxl  # type: ignore[import-untyped]
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE  # type: ignore[import-untyped]

    if len(rows) > _ROWS_IN_A_SHEET:
        raise ModelError(f"The table has {len(rows):,} rows, too many for xlsx. Write it as CSV.")
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "plaice", "A2"
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(number, column)
            if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
                cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value))
                cell.data_type = "s"
            else:
                cell.value = value
    for cell in sheet[1]:
        sheet.column_dimensions[cell.column_letter].width = 16
    book.save(path)
