"""The way to give a ready-made model its data with options."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ._errors import ModelError
from ._reading.options import Options, listed

if TYPE_CHECKING:
    from ._table import Table


def read_data(
    data: Any,
    *,
    sheet: str | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: Sequence[str] | None = None,
    similar_labels: str | None = None,
    drop_missing: Sequence[str] = (),
) -> Table:
    """A file, frame or dict, read with options, to pass as the data of any ready-made model.

    The result has a `len`, its `columns`, and the number of rows `dropped`. Its other attributes
    are private.

    Args:
        sheet: The name of a workbook's sheet.
        header_row: The row of the column names, counted from 1.
        separator: The character between fields, or "tab" or "space".
        encoding: A text file's encoding, such as "cp1250" or "mac_roman".
        decimal: The decimal mark, "." or ",". The other one then separates thousands.
        date_order: How to read a date such as 01/02/03: "dmy", "mdy" or "ymd".
        missing: The cells that mean no value, in place of NA and its usual spellings. An empty
            cell always does.
        similar_labels: Whether to "merge" or "keep" labels that differ only in case or spacing.
        drop_missing: Leave out the rows that lack a value in these columns, and count them.
    """
    from ._table import Table, read_table

    if isinstance(data, Table):
        raise ModelError("These data have been read already. Give all the options in one call.")
    if isinstance(drop_missing, bool):
        raise ModelError('drop_missing must list the columns, as in ["length", "age"].')
    options = Options(
        sheet,
        header_row,
        separator,
        encoding,
        decimal,
        date_order,
        None if missing is None else tuple(listed(missing)),
        similar_labels,
    )
    return read_table(data, options).without_missing(listed(drop_missing))
