"""Delimited text files, as people and spreadsheets save them."""

import csv
import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]
import pyarrow.csv  # type: ignore[import-untyped]
from tqdm import tqdm

from .._errors import DataError
from . import options as limits
from .decoding import open_text, require_text, tidy
from .layout import SAMPLE_ROWS, Layout, Place, Row, find_layout
from .numerals import Habits, evidence_in, flags
from .options import Options, require_within
from .source import Source
from .store import Store

_SEPARATORS = ("\t", ";", "|", ",")  # a comma may be a decimal mark, so it loses ties
_BLOCK_CHARACTERS = 2**20


def read_delimited(path: Path, options: Options) -> Source:
    place = Place("line", f'"{path}"')
    with open_text(path, options) as stream:
        lines = _Lines(path, stream)
        declared = re.match(r'"?sep=(.)"?[;,\t]*\n', lines.block())  # Excel's own hint
        lines.skip(options.header_row - 1 if options.header_row else int(bool(declared)))
        separator = options.separator or (declared[1] if declared else _separator(lines.block()))
        quoted = lines.block().startswith('"')
        sample = list(itertools.islice(_rows(lines, separator), SAMPLE_ROWS))
        if quoted and separator in " \t" and _has_row_names(sample):
            sample[0].cells.insert(0, "")
        layout, body = find_layout(sample, place, options)
        if separator == " ":  # a short row could lack any of its cells
            layout = dataclasses.replace(layout, least=len(layout.names))
        store = Store(layout)
        store.add_rows(body)
        # The bar appears after a second, and only on a terminal.
        with tqdm(desc="Reading", unit=" lines", delay=1, leave=False, disable=None) as bar:
            while block := lines.block():
                if columns := _regular_columns(block, separator, layout):
                    store.add_columns(lines.taken + 1 + np.arange(len(columns[0])), columns)
                    lines.skip_block()
                else:
                    store.add_rows(_rows(lines, separator, lines.taken + block.count("\n")))
                bar.update(lines.taken - bar.n)
    evidence = evidence_in([cell for row in body for cell in row.cells])
    return store.source(Habits(evidence, separator))


class _Lines:
    """A file's lines, which can be taken singly or a block at a time."""

    def __init__(self, path: Path, stream: TextIO) -> None:
        self.path, self._stream = path, stream
        self._block, self._position = "", 0
        self.taken = 0

    def _refill(self) -> None:
        if self._position < len(self._block):
            return
        start, end = self._stream.read(_BLOCK_CHARACTERS), ""
        if start:
            end = self._stream.readline(limits.LONGEST_LINE + 1)
        require_text(self.path, start + end, self.taken + 1)
        longest = len(start) - start.rfind("\n") - 1 + len(end)
        require_within(f'A line of "{self.path}"', longest, limits.LONGEST_LINE, "characters")
        self._block, self._position = tidy(start + end), 0
        if start and not self._block.endswith("\n"):
            self._block += "\n"

    def block(self) -> str:
        """The next whole lines, without taking them. Empty at the end of the file."""
        self._refill()
        return self._block[self._position :]

    def skip_block(self) -> None:
        self.taken += self._block.count("\n", self._position)
        self._position = len(self._block)

    def skip(self, count: int) -> None:
        for _ in itertools.islice(self, count):
            pass

    def __iter__(self) -> Iterator[str]:
        while True:
            self._refill()
            if not self._block:
                return
            start, self._position = self._position, self._block.index("\n", self._position) + 1
            self.taken += 1
            yield self._block[start : self._position]


def _rows(lines: _Lines, separator: str, last_line: float = np.inf) -> Iterator[Row]:
    """Those that are not empty. A quoted cell may run over several lines, and past the last."""
    source: Iterator[str] = iter(lines)
    if separator == " ":
        source = ("\n" if line.startswith("# ") else line for line in source)
        source = (line.replace("\t", " ").strip() + "\n" for line in source)
    else:  # the csv module allows spaces before a quoted cell, but not after it
        padding = re.compile(rf'(?<=[^"{re.escape(separator)} ]") +(?={re.escape(separator)}|$)')
        source = (padding.sub("", line) if '" ' in line else line for line in source)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    while (number := lines.taken + 1) <= last_line:
        try:
            cells = [cell.strip() for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error as error:
            raise DataError(
                f'Line {number} of "{lines.path}" is not well formed ({error}). Check its '
                "quotation marks."
            ) from None
        if any(cells):
            yield Row(number, cells)


def _regular_columns(block: str, separator: str, layout: Layout) -> list[Any] | None:
    """The block's columns by Arrow, which is ten times faster, if each line is one plain row."""
    if not separator.isascii() or block.startswith(("#", "`")) or "\n#" in block or "\n`" in block:
        return None
    if separator == " " and ("\t" in block or re.search(r"(?m)^ |  | $", block)):
        return None
    names = [str(j) for j in range(len(layout.names))]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator, quote_char=False, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    columns: list[Any] = []
    filled, has_quotes = np.zeros(len(table), dtype=bool), '"' in block
    for chunks in table.columns:
        cells = pc.utf8_trim_whitespace(chunks.combine_chunks())
        if has_quotes:
            if not pc.all(pc.match_substring_regex(cells, '^(?:"[^"]*"|[^"]*)$')).as_py():
                return None
            cells = pc.utf8_trim_whitespace(pc.utf8_trim(cells, '"'))
        if columns or len(names) == 1:  # a first cell alone may be a note
            filled |= flags(pc.not_equal(cells, ""))
        columns.append(cells)
    return columns if filled.all() and len(table) == block.count("\n") else None


def _separator(text: str) -> str:
    """The one that splits the most lines, the header among them, into the same number of fields."""
    lines = [line for line in text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS] if line.strip()]
    bare = [re.sub(r'"[^"]*"', "x", line) for line in lines if not line.startswith("#")]

    def agreement(separator: str | None) -> int:
        counts = (len(line.split(separator)) for line in bare)
        return max(Counter(count for count in counts if count > 1).values(), default=0)

    def presence(separator: str) -> int:
        return sum(separator in line for line in bare)

    # Decimal commas may be in more lines than the separator is, but are not among the names.
    for mark in _SEPARATORS[:-1]:
        first = next((line for line in bare if mark in line), "")
        if 2 * agreement(mark) > len(bare) and not re.search(r",\S", first):
            return mark
    marked = max(_SEPARATORS, key=lambda mark: agreement(mark) + presence(mark))
    # Commas that all stand between digits, and so not in the header, are decimal marks.
    if marked == "," and presence(",") < len(bare) and not re.search(r"\D,|,\D", "\n".join(bare)):
        return max(("\t", ";", "|", " "), key=presence)
    if 2 * presence(marked) >= len(bare):
        return marked
    return " " if 2 * agreement(None) > len(bare) else marked if agreement(marked) else ","


def _has_row_names(rows: list[Row]) -> bool:
    """R's write.table numbers the rows in a first column, and omits it from the header."""
    return len(rows) > 1 and all(
        len(row.cells) == len(rows[0].cells) + 1 and row.cells[0].isdigit() and row.cells[-1]
        for row in rows[1:]
    )
