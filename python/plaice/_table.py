"""The data of a ready-made model, read column by column with errors that name column and row."""

import difflib
import functools
import numbers
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._arguments import Floats
from ._errors import DataError
from ._text_file import TextFile, read_delimited

Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

_MISSING = frozenset(["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"])
_TRUTH = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], False
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}", re.ASCII)
_MARKS_HINT = " with one kind of decimal mark, and nothing that could be a thousands separator"


class Groups(NamedTuple):
    """`labels[codes]` is the column, and `labels` is sorted."""

    codes: Integers
    labels: NDArray[Any]


class Table:
    """Named columns of one length. Rows are counted from 0; a file's errors give the line too."""

    def __init__(
        self, columns: list[tuple[Any, Any]], index: Any = None, file: TextFile | None = None
    ) -> None:
        self._columns, self._index, self._file = columns, index, file
        self._length = len(columns[0][1]) if columns else 0
        if self._length == 0:
            raise DataError("The data have no rows.")

    def __len__(self) -> int:
        return self._length

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    @property
    def columns(self) -> list[Any]:
        return [name for name, _ in self._columns]

    def row(self, position: int) -> str:
        """A row, as an error message names it."""
        if self._file is not None:
            return f"row {position} (line {self._file.lines[position]} of the file)"
        if self._index is not None and str(self._index[position]) != str(position):
            return f"row {position} (index {self._index[position]})"
        return f"row {position}"

    def require(self, column: str, holds: Any, rule: str) -> None:
        """Unless `holds` is true in every row, raise: column "x" must <rule>; row 3 is -2.0."""
        if np.all(holds):
            return
        wrong = np.flatnonzero(~np.asarray(holds))
        item = self._raw(column)[wrong[0]]
        shown = "missing" if _is_missing(item) else f'"{item}"' if isinstance(item, str) else item
        more = f" ({len(wrong)} rows are at fault)" if len(wrong) > 1 else ""
        raise DataError(f'column "{column}" must {rule}; {self.row(wrong[0])} is {shown}{more}')

    def numbers(self, column: str, *, missing: bool = False) -> Floats:
        """Finite numbers. With `missing`, empty cells are allowed, and are NaN."""
        values, readable = self._parsed(column)
        if not np.all(readable):
            marked = re.fullmatch(r"[-+\d\s.,']*\d", str(self._raw(column)[np.argmin(readable)]))
            hint = _MARKS_HINT if marked else ""
            self.require(column, readable, f"hold numbers{hint}")
        if not missing:
            self.require(column, ~np.isnan(values), "have a value in every row")
        self.require(column, ~np.isinf(values), "be finite")
        return values

    def positive(self, column: str, *, missing: bool = False) -> Floats:
        values = self.numbers(column, missing=missing)
        self.require(column, ~(values <= 0), "be positive")
        return values

    def non_negative(self, column: str, *, missing: bool = False) -> Floats:
        values = self.numbers(column, missing=missing)
        self.require(column, ~(values < 0), "not be negative")
        return values

    def whole_numbers(self, column: str, *, least: int | None = None) -> Integers:
        values = self.numbers(column)
        self.require(column, _whole(values), "hold whole numbers")
        if least is not None:
            self.require(column, values >= least, f"be at least {least}")
        return values.astype(np.int64)

    def booleans(self, column: str) -> Booleans:
        """From true and false, yes and no, or 1 and 0."""
        codes, items = self._distinct(column)
        truths = [_TRUTH.get(str(item).strip().lower()) for item in items]
        self.require(column, np.array([t is not None for t in truths])[codes], "be true or false")
        return np.array(truths, dtype=bool)[codes]

    def groups(self, column: str) -> Groups:
        """Each row's group, and the sorted labels: numbers if they all are, else strings."""
        codes, items = self._distinct(column)
        labels = np.asarray(items)
        if labels.dtype.kind not in "biuf":
            absent = np.array([_is_missing(item) for item in items])
            self.require(column, ~absent[codes], "have a value in every row")
            labels = np.array([str(item).strip() for item in items])
            if self._file is not None or not any(isinstance(item, str) for item in items):
                values, readable = self._as_numbers(items)
                # "1.1" and "1.10" may be two fish, so they stay text.
                if readable.all() and len(np.unique(values)) == len(np.unique(labels)):
                    labels = values.astype(np.int64) if _whole(values).all() else values
        else:
            self.require(column, (labels == labels)[codes], "have a value in every row")
        labels, order = np.unique(labels, return_inverse=True)
        return Groups(order[codes].astype(np.int64, copy=False), labels)

    def values(self, column: str, *, factor: bool = False) -> NDArray[Any]:
        """A complete column of unknown kind: floats if it holds numbers, else its labels.

        Numbers with some text among them are an error, unless they are declared a `factor`.
        """
        raw = self._raw(column)
        if not isinstance(raw.dtype, pd.CategoricalDtype) and raw.dtype.kind != "b":
            values, readable = self._parsed(column)
            texts = np.size(readable) - np.count_nonzero(readable)
            if texts == 0 or (np.isfinite(values).sum() >= texts and not factor):
                return self.numbers(column)
        codes, labels = self.groups(column)
        return labels.astype(str)[codes] if labels.dtype.kind != "b" else labels[codes]

    def _raw(self, column: str) -> Any:
        if not isinstance(column, str | numbers.Integral):
            raise DataError(f"Columns are given by name, not as {type(column).__name__}.")
        found = [values for name, values in self._columns if name == column]
        if len(found) > 1:
            raise DataError(f'The data have {len(found)} columns named "{column}".')
        if not found:
            names = {str(name).lower(): name for name in self.columns}
            close = difflib.get_close_matches(str(column).lower(), names, n=1)
            known = ", ".join(f'"{name}"' for name in self.columns[:30])
            hint = f'Did you mean "{names[close[0]]}"?' if close else f"They have {known}."
            raise DataError(f'The data have no column "{column}". {hint}')
        if found[0].ndim != 1:
            raise DataError(f'column "{column}" must be a vector, not of shape {found[0].shape}')
        return found[0]

    def _distinct(self, column: str) -> tuple[NDArray[np.intp], Any]:
        try:
            return pd.factorize(self._raw(column), use_na_sentinel=False)
        except TypeError:
            raise DataError(f'column "{column}" must hold one value in each row') from None

    def _parsed(self, column: str) -> tuple[Floats, Any]:
        """The numbers, and where the cell is a number or missing."""
        raw = self._raw(column)
        if isinstance(raw, np.ndarray) and raw.dtype.kind in "biuf":
            return raw.astype(np.float64), True
        codes, items = self._distinct(column)
        values, readable = self._as_numbers(items)
        return values[codes], readable[codes]

    def _as_numbers(self, items: Any) -> tuple[Floats, Booleans]:
        parsed = [self._as_number(item) for item in items]
        return np.array(parsed, dtype=np.float64), np.array([x is not None for x in parsed])

    def _as_number(self, item: Any) -> float | None:
        if isinstance(item, str):
            text = item.strip().replace("\u2212", "-")
            mark = "," if "," in text else "." if "." in text else ""
            if mark and self._decimal_marks != mark:
                # With both marks about, or neither proven, 1,234 could be either number.
                unsure = _THOUSANDS.fullmatch(text.replace(",", "."))
                if unsure or mark not in self._decimal_marks:
                    return None
            text = text.replace(",", ".")
            return float(text) if _NUMBER.fullmatch(text) else np.nan if text in _MISSING else None
        if _is_missing(item):
            return np.nan
        real = isinstance(item, numbers.Real | np.bool_) or type(item).__name__ == "Decimal"
        return float(item) if real and not isinstance(item, np.timedelta64) else None

    @functools.cached_property
    def _decimal_marks(self) -> str:
        """Those that a number such as 12,5 shows cannot mark thousands in this file.

        A point needs no such proof, unless semicolons or decimal commas suggest otherwise.
        """
        file = self._file
        if file is None:
            return "."

        def proven(mark: str) -> bool:
            cells = (cell.strip().replace(mark, ".") for cell in file.cells.flat if mark in cell)
            return any(_NUMBER.fullmatch(c) and not _THOUSANDS.fullmatch(c) for c in cells)

        # Between commas a decimal comma is rare, and "1,2" may be a list in another column.
        comma = proven(",") and not (file.separator == "," and proven("."))
        point = not (comma or file.separator == ";") or proven(".")
        return "," * comma + "." * point


def read_table(data: Any) -> Table:
    """From a pandas or Polars frame, a dict of arrays, or the path of a delimited text file."""
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        file = read_delimited(Path(data).expanduser())
        return Table(list(zip(file.header, file.cells.T, strict=True)), file=file)
    if isinstance(data, pd.DataFrame):
        return Table([(name, _column(values)) for name, values in data.items()], data.index)
    if type(data).__module__.startswith("polars") and hasattr(data, "lazy"):
        frame = data.collect() if hasattr(data, "collect") else data
        return Table([(series.name, series.to_numpy()) for series in frame.get_columns()])
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not isinstance(data, Mapping):
        raise DataError(
            "data must be a pandas or Polars frame, a dict of arrays or a file's path, "
            f"not {type(data).__name__}."
        )
    return Table(_of_one_length({name: _column(values) for name, values in data.items()}))


def _column(values: Any) -> Any:
    if isinstance(values, pd.Series | pd.Index):
        return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    if isinstance(values, pd.Categorical):
        return values
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data)
    try:
        array = np.asarray(values)
    except ValueError:
        return np.array(values, dtype=object)
    # NumPy would turn the NaN among a list's strings into text.
    return np.array(values, dtype=object) if array.dtype.kind == "U" else array


def _of_one_length(columns: dict[Any, Any]) -> list[tuple[Any, Any]]:
    """A single value stands for a whole column, as in pandas."""
    lengths = {name: len(values) for name, values in columns.items() if values.ndim}
    first, length = next(iter(lengths.items()), (None, 1))
    for name, other in lengths.items():
        if other != length:
            raise DataError(f'column "{name}" has {other} rows, but "{first}" has {length}')
    return [(name, v if v.ndim else np.repeat(v, length)) for name, v in columns.items()]


def _is_missing(item: Any) -> bool:
    return item.strip() in _MISSING if isinstance(item, str) else pd.isna(item) is True


def _whole(values: Floats) -> Booleans:
    return (values == np.rint(values)) & (np.abs(values) < 2**53)
