"""Delimited text files, as people and spreadsheets save them."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import DataError, warn

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = ("\t", ";", "|", ",", " ")  # a comma may be a decimal mark, so it loses ties
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class TextFile:
    header: list[str]
    #: The fields as text, rows by columns.
    cells: NDArray[Any]
    #: The line on which each row ends, from 1.
    lines: NDArray[np.int64]
    separator: str


def read_text(path: Path) -> str:
    """A file's text, with its line ends made newlines."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(f'Cannot read "{path}": {error.strerror}.') from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and len(raw) > 3 and (raw[0] == raw[2] == 0 or raw[1] == raw[3] == 0):
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = "\0" if encoding or b"\0" in raw else _legacy_text(path, raw, error.start)
    if "\0" in text:
        raise DataError(f'"{path}" is not a text file, or is damaged. Save it as CSV in UTF-8.')
    # Labels that look alike must be alike.
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _legacy_text(path: Path, raw: bytes, first_fault: int) -> str:
    if not raw.decode("utf-8", errors="ignore").isascii():
        line = len(raw[: first_fault + 1].splitlines())
        raise DataError(f'Line {line} of "{path}" is not in UTF-8. Save the whole file as UTF-8.')
    warn(
        f'"{path}" is not in UTF-8, and was read as Windows-1252. If names look wrong, save it '
        "as UTF-8."
    )
    # The five bytes that the code page lacks stay distinct, so no two labels merge.
    return raw.decode("cp1252", errors="backslashreplace")


def read_delimited(path: Path) -> TextFile:
    """The header and fields. Empty rows, and titles or comments above the header, are skipped."""
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own hint
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    rows = _rows(text, separator)
    try:
        sample = list(itertools.islice(rows, _SAMPLE_ROWS))
        first = _header_position([row for _, row in sample])
        if first + 1 >= len(sample):
            raise DataError(f'"{path}" needs a line of column names, and rows of data below it.')
        header = [name.strip() for name in sample[first][1]]
        fields: list[str] = []
        lines = []
        for line, row in itertools.chain(sample[first + 1 :], rows):
            if len(row) != len(header):
                row = _without_empty_end(row, len(header), f'Line {line} of "{path}"')
            fields += row
            lines.append(line)
    except csv.Error as error:
        raise DataError(f'"{path}" is not a well-formed table: {error}.') from None
    if fields[-len(header)].strip().lower() in ("total", "totals", "grand total", "sum"):
        raise DataError(f'Line {lines[-1]} of "{path}" is a total, not data. Delete it.')
    cells = np.array(fields, dtype=object).reshape(len(lines), len(header))
    return TextFile(header, cells, np.array(lines), separator)


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    source: Any = io.StringIO(text)
    if separator == " ":
        source = (line.replace("\t", " ").strip() + "\n" for line in source)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if "".join(row).strip():
                yield reader.line_num, row
    except csv.Error as error:
        raise csv.Error(f"check the quotation marks at or above line {reader.line_num}") from error


def _separator(text: str) -> str:
    """The one that splits the most lines, the header among them, into the same number of fields."""
    lines = [line for line in text[:100_000].split("\n")[:_SAMPLE_ROWS] if line.strip()]
    bare = [re.sub(r'"[^"]*"', "x", line) for line in lines if not line.startswith("#")]

    def agreement(separator: str) -> int:
        counts = (len(line.split(None if separator == " " else separator)) for line in bare)
        return max(Counter(count for count in counts if count > 1).values(), default=0)

    marked = max(_SEPARATORS[:-1], key=agreement)
    if 2 * agreement(marked) >= len(bare) and (marked != "," or agreement(" ") <= agreement(",")):
        return marked
    return " " if 2 * agreement(" ") > len(bare) else marked if agreement(marked) else ","


def _header_position(rows: list[list[str]]) -> int:
    """A title has one filled field, or starts with #, above a table that is wider."""
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    for position, row in enumerate(rows):
        filled = sum(bool(field.strip()) for field in row)
        comment = row[0].startswith("#") and (len(row) != usual or row[0].startswith("# "))
        title = filled == 1 and usual > 1 and (len(row) == 1 or bool(row[0].strip()))
        if not comment and not title:
            return position
    return 0


def _without_empty_end(row: list[str], width: int, place: str) -> list[str]:
    if len(row) < width or "".join(row[width:]).strip():
        raise DataError(f"{place} has {len(row)} fields, but the header has {width}.")
    return row[:width]
