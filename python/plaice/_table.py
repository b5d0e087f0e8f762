"""The data of a ready-made model, read column by column with errors that name column and row."""

import dataclasses
import difflib
import numbers
import os
import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._arguments import Floats
from ._errors import DataError, warn
from ._reading import cells
from ._reading.dates import Dates, readings
from ._reading.files import read_file
from ._reading.frames import in_memory
from ._reading.numerals import plain_numbers
from ._reading.options import Options
from ._reading.source import Source

Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

_TRUTH = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], False
)


class Groups(NamedTuple):
    """`labels[codes]` is the column, and `labels` is sorted."""

    codes: Integers
    labels: NDArray[Any]


class MissingValueError(DataError):
    """A column that must be complete is not."""

    table: "Table"
    column: str

    def __reduce__(self) -> Any:
        return DataError, self.args  # a table may hold an open file


class Table:
    """Named columns of one length. A frame's rows are counted from 0, and a file's as it does."""

    def __init__(self, source: Source, options: Options, dropped: int = 0) -> None:
        self._source, self._options, self.dropped = source, options, dropped
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(source.names):
            self._positions.setdefault(_name_key(name), []).append(position)
        if source.length == 0 or not source.names:
            raise DataError("The data have no rows.")

    def __len__(self) -> int:
        return self._source.length

    def __contains__(self, column: object) -> bool:
        return bool(self._matches(column))

    def __repr__(self) -> str:
        return f"{len(self):,} rows of {_quoted(self.columns)}"

    @property
    def columns(self) -> list[Any]:
        return list(self._source.names)

    def row(self, position: int) -> str:
        """A row, as an error message names it."""
        return self._source.place(position)

    def require(self, column: str, holds: Any, rule: str, advice: str = "") -> None:
        """Unless `holds` is true in every row, raise: column "x" must <rule>; row 3 is -2.0."""
        if not np.all(holds):
            raise DataError(self._fault(column, holds, rule, advice))

    def numbers(self, column: str, *, missing: bool = False) -> Floats:
        """Finite numbers. With `missing`, empty cells are allowed, and are NaN."""
        parsed, spelled = self._parsed(column), self._options.spelled
        self.require(column, ~parsed.unreadable | parsed.doubtful, "hold numbers")
        self.require(
            column,
            ~parsed.doubtful,
            "hold numbers that can be read in only one way",
            "That could be a decimal mark or a thousands separator. Give the decimal mark, with "
            + spelled("decimal", ".", ","),
        )
        if parsed.presumed:
            warn(
                f'In column "{column}", 1{parsed.presumed}234 is read as 1234, because other '
                f"columns have another decimal mark. {spelled('decimal', '.', ',')} settles it."
            )
        if not missing:
            self._require_complete(column, parsed.missing)
        self.require(column, ~np.isinf(parsed.values), "be finite")
        return parsed.values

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
        self._require_complete(column, cells.lacks_label(items, self._options)[codes])
        truths = [_TRUTH.get(str(item).strip().lower()) for item in items]
        self.require(column, np.array([t is not None for t in truths])[codes], "be true or false")
        return np.array(truths, dtype=bool)[codes]

    def dates(self, *columns: str) -> list[Dates]:
        """Calendar days. The columns share one order of day, month and year."""
        found = []
        for column in columns:
            codes, items = self._distinct(column)
            self._require_complete(column, self._parse(items).missing[codes])
            by_order = readings(items)
            some = np.any([~np.isnat(days) for days in by_order.values()], axis=0)
            self.require(column, some[codes], "hold dates, such as 2024-03-01")
            found.append({order: days[codes] for order, days in by_order.items()})
        given = self._options.date_order
        faults = {
            order: sum(np.isnat(days[order]).sum() for days in found)
            for order in ([given] if given else found[0])
        }
        best, *rivals = sorted(faults, key=faults.__getitem__)
        for column, days in zip(columns, found, strict=True):
            self.require(column, ~np.isnat(days[best]), f'hold dates in one order, "{best}"')
        for rival in (order for order in rivals if faults[order] == 0):
            for column, days in zip(columns, found, strict=True):
                self.require(
                    column,
                    days[rival] == days[best],
                    "hold dates that can be read in only one way",
                    "Give the order of day, month and year, with "
                    + self._options.spelled("date_order", best, rival),
                )
        return [days[best] for days in found]

    def groups(self, column: str) -> Groups:
        """Each row's group, and the sorted labels: numbers if they all are, else strings."""
        codes, items = self._distinct(column)
        self._require_complete(column, cells.lacks_label(items, self._options)[codes])
        labels = np.asarray(items)
        if labels.dtype.kind not in "biuf":
            labels = self._one_spelling(column, codes, [cells.label_of(item) for item in items])
            typed = self._source.header is not None
            if typed or not any(isinstance(item, str) for item in items):
                values = self._parse(labels.astype(object) if typed else items).values
                # "1.1" and "1.10" may be two fish, so they stay text.
                apart = len(np.unique(values)) == len(np.unique(labels))
                if apart and (np.abs(values) < 2**53).all():
                    labels = values.astype(np.int64) if _whole(values).all() else values
        labels, order = np.unique(labels, return_inverse=True)
        return Groups(order[codes].astype(np.int64, copy=False), labels)

    def values(self, column: str, *, factor: bool = False) -> NDArray[Any]:
        """A complete column of unknown kind: floats if it holds numbers, else its labels.

        Numbers with some text among them are an error, unless they are declared a `factor`.
        """
        kind = self._raw(column).dtype
        if not isinstance(kind, pd.CategoricalDtype) and kind.kind != "b":
            codes, items = self._distinct(column)
            parsed, counts = self._parse(items), np.bincount(codes)
            texts = parsed.unreadable & ~parsed.doubtful
            words = texts & ~cells.like_numbers(items)
            numerals = counts[~words & ~parsed.missing].sum()
            if numerals and (not texts.any() or (numerals >= counts[words].sum() and not factor)):
                advice = f"If they are labels, write C({column}) in the formula"
                self.require(column, ~texts[codes], "hold numbers", advice)
                return self.numbers(column)
        codes, labels = self.groups(column)
        return labels.astype(str)[codes] if labels.dtype.kind != "b" else labels[codes]

    def without_missing(self, columns: list[str]) -> "Table":
        """The rows that have a value in each of these columns. A warning counts the others."""
        absent = np.zeros(len(self), dtype=bool)
        for column in columns:
            codes, items = self._distinct(column)
            absent |= cells.lacks_value(items, self._options)[codes]
        if not absent.any():
            return self
        source, kept, count = self._source, np.flatnonzero(~absent), int(absent.sum())
        if len(kept) == 0:
            raise DataError(f"Every row lacks a value in {_quoted(columns, ' or ')}.")
        warn(
            f"Left out {count:,} of {len(self):,} rows for lack of a value in "
            f"{_quoted(columns, ' or ')}; the first is {self.row(int(absent.argmax()))}."
        )
        rest = dataclasses.replace(
            source,
            length=len(kept),
            column=lambda position: source.column(position)[kept],
            place=lambda row: source.place(int(kept[row])),
        )
        return Table(rest, self._options, self.dropped + count)

    def _fault(self, column: str, holds: Any, rule: str, advice: str) -> str:
        wrong = np.flatnonzero(~np.asarray(holds))
        cell = self._raw(column)[wrong[0] : wrong[0] + 1]
        shown = f'"{cell[0][:80]}"' if isinstance(cell[0], str) else str(cell[0])
        if cells.lacks_label(cell, self._options)[0]:
            shown = "missing" + (f" ({shown})" if isinstance(cell[0], str) and cell[0] else "")
        more = f" ({len(wrong):,} rows are at fault)" if len(wrong) > 1 else ""
        fault = f'column "{column}" must {rule}; {self.row(wrong[0])} is {shown}{more}'
        return f"{fault}. {advice}." if advice else fault

    def _require_complete(self, column: str, absent: Booleans) -> None:
        if absent.any():
            named = () if self._options.command_line else ([column],)
            advice = f"To leave out such rows, use {self._options.spelled('drop_missing', *named)}"
            error = MissingValueError(
                self._fault(column, ~absent, "have a value in every row", advice)
            )
            error.table, error.column = self, column
            raise error

    def _one_spelling(self, column: str, codes: Any, labels: list[str]) -> NDArray[np.str_]:
        """Labels that are nearly the same are merged, kept or refused, as the options say."""
        if self._options.similar_labels == "keep":
            return np.array(labels)
        merged = np.array(cells.commonest_spellings(labels, np.bincount(codes).tolist()))
        usual = (merged == np.array(labels))[codes]
        if self._options.similar_labels is None and not usual.all():
            self.require(
                column,
                usual,
                "spell each label in one way",
                f'Other rows have "{merged[codes[usual.argmin()]]}", which differs only in case, '
                "spacing or a final point. Correct it, or use "
                + self._options.spelled("similar_labels", "merge", "keep"),
            )
        return merged

    def _matches(self, column: object) -> list[int]:
        """The columns of exactly this name; failing that, those of the name in another style."""
        similar = self._positions.get(_name_key(column), [])
        return [j for j in similar if self._source.names[j] == column] or similar

    def _raw(self, column: str) -> Any:
        if not isinstance(column, str | numbers.Integral):
            raise DataError(f"Columns are given by name, not as {type(column).__name__}.")
        found = self._matches(column)
        if len(found) > 1:
            names = _quoted([self._source.names[j] for j in found])
            raise DataError(f'The data have {len(found)} columns named "{column}": {names}.')
        if not found:
            self._refuse_unknown(column)
        values = self._source.column(found[0])
        if values.ndim != 1:
            raise DataError(f'column "{column}" must be a vector, not of shape {values.shape}')
        return values

    def _refuse_unknown(self, column: str) -> NoReturn:
        key, known = _name_key(column), self._positions
        longer = [name for name in known if key in re.split(r"[\W_]+", name)]  # "Length (mm)"
        close = list(dict.fromkeys(longer + difflib.get_close_matches(key, known)))[:3]
        if close:
            hint = f"Did you mean {_quoted([self.columns[known[c][0]] for c in close], ' or ')}?"
        else:
            hint = f"They have {_quoted(self.columns)}."
        if self._source.header is not None and (not close or len(self.columns) == 1):
            option = "header_row" if len(self.columns) > 1 else "separator"
            example = self._options.spelled(option, 3 if option == "header_row" else ";")
            hint += f" The names are from {self._source.header}. To change that: {example}."
        raise DataError(f'The data have no column "{column}". {hint}')

    def _distinct(self, column: str) -> tuple[NDArray[np.intp], Any]:
        try:
            return pd.factorize(self._raw(column), use_na_sentinel=False)
        except (TypeError, NotImplementedError):
            raise DataError(f'column "{column}" must hold one value in each row') from None

    def _parse(self, items: Any) -> cells.Parsed:
        return cells.parse(items, self._source.habits, self._options)

    def _parsed(self, column: str) -> cells.Parsed:
        raw, options = self._raw(column), self._options
        if raw.dtype.kind in "biuf":
            return self._parse(raw)
        if self._source.header is not None and options.decimal != "," and options.missing is None:
            plain = plain_numbers(raw.__arrow_array__())
            if plain is not None:
                return cells.Parsed(plain, np.isnan(plain), np.zeros(len(plain), dtype=bool))
        codes, items = self._distinct(column)
        values, missing, doubtful, presumed = self._parse(items)
        return cells.Parsed(values[codes], missing[codes], doubtful[codes], presumed)


def read_table(data: Any, options: Options | None = None) -> Table:
    """From a pandas or Polars frame, a dict of arrays, a file's path, or `read_data`'s result."""
    if isinstance(data, Table):
        return data
    options = options or Options()
    if isinstance(data, str | os.PathLike):
        return Table(read_file(Path(os.path.expanduser(data)), options), options)
    for name in ("sheet", "header_row", "separator", "encoding"):
        if getattr(options, name) is not None:
            raise DataError(f"{name} is for a file, but the data are a {type(data).__name__}.")
    return Table(in_memory(data), options)


def _name_key(name: object) -> str:
    """The same for log_or, "Log OR " and R's log.or."""
    plain = unicodedata.normalize("NFKC", str(name)).casefold().strip()
    return re.sub(r"[\s_]+|(?<=[a-z])[.-](?=[a-z])", "_", plain)


def _quoted(names: list[Any], joint: str = ", ") -> str:
    more = f" and {len(names) - 30:,} more" if len(names) > 30 else ""
    return joint.join(f'"{str(name)[:80]}"' for name in names[:30]) + more


def _whole(values: Floats) -> Booleans:
    return (values == np.rint(values)) & (np.abs(values) < 2**53)
