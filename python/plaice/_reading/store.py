"""A typed table's cells, kept by column. Those of a large file wait on disk until they are used."""

import re
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]

from .._errors import DataError, warn
from . import options as limits
from .layout import Layout, Row
from .numerals import Habits
from .options import require_within
from .source import Source

_BYTES_IN_MEMORY = 2**24
_CELLS_IN_A_BATCH = 200_000
_MOST_TOTALS = 5
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average|summe|gesamt|totalt|totale):?", re.I)
_SCHEMA = pa.schema([("cells", pa.large_string())])


class Store:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._length = layout, 0
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        #: For each batch, where each column starts; then the rows' numbers, and the batch's end.
        self._offsets: list[Any] = []
        self._last: deque[list[str]] = deque(maxlen=_MOST_TOTALS)

    def add_rows(self, rows: Iterable[Row]) -> None:
        numbers: list[int] = []
        cells: list[str] = []
        for row in rows:
            if (fitted := self._layout.fitted(row)) is not None:
                numbers.append(row.number)
                cells += fitted
            if len(cells) > _CELLS_IN_A_BATCH:
                self._add_cells(numbers, cells)
                numbers, cells = [], []
        self._add_cells(numbers, cells)

    def _add_cells(self, numbers: list[int], cells: list[str]) -> None:
        width = len(self._layout.names)
        if numbers:
            columns = [pa.array(cells[j::width], pa.large_string()) for j in range(width)]
            self.add_columns(np.array(numbers), columns)

    def add_columns(self, numbers: Any, columns: list[Any]) -> None:
        """The rows' numbers in the file, and an Arrow array of text for each name."""
        self._length += len(numbers)
        require_within(self._layout.place.whole, self._length, limits.MOST_ROWS, "rows")
        offsets = [self._file.tell()]
        for column in columns:
            self._file.write(pa.record_batch([column], schema=_SCHEMA).serialize())
            offsets.append(self._file.tell())
        self._file.write(numbers.astype(np.int64).tobytes())
        self._offsets.append(np.array([*offsets, self._file.tell()]))
        ends = [column[-_MOST_TOTALS:].to_pylist() for column in columns]
        self._last.extend(map(list, zip(*ends, strict=True)))

    def source(self, habits: Habits) -> Source:
        """Once every row has been added."""
        layout = self._layout
        self._leave_out_totals()
        if self._length == 0:
            raise DataError(f"{layout.place.whole} has no rows of data.")
        # A column without a name is empty, or holds row numbers or notes.
        named = [j for j, name in enumerate(layout.names) if name]
        return Source(
            [" ".join(layout.names[j].split()) for j in named],
            self._length,
            lambda j: pd.arrays.ArrowExtensionArray(self._column(named[j])),
            lambda row: layout.place(self._number(row)),
            layout.place(layout.header_row),
            habits,
        )

    def _leave_out_totals(self) -> None:
        while self._last:
            j, word = next((j, cell) for j, cell in enumerate(self._last.pop()) if cell)
            # "Total" in many rows is a label, such as a kind of length.
            if not _TOTAL.fullmatch(word) or pc.sum(pc.equal(self._column(j), word)).as_py() > 1:
                return
            self._length -= 1
            place = self._layout.place(self._number(self._length), capital=True)
            warn(f'{place} starts with "{word}", so it was taken for a summary, and left out.')

    def _part(self, offsets: Any, position: int) -> bytes:
        with self._lock:
            self._file.seek(offsets[position])
            return self._file.read(offsets[position + 1] - offsets[position])

    def _column(self, position: int) -> Any:
        parts = (pa.py_buffer(self._part(offsets, position)) for offsets in self._offsets)
        chunks = [pa.ipc.read_record_batch(part, _SCHEMA).column(0) for part in parts]
        return pa.chunked_array(chunks)[: self._length]

    def _number(self, row: int) -> int:
        for offsets in self._offsets:
            if row < (count := (offsets[-1] - offsets[-2]) // 8):
                break
            row -= count
        return int(np.frombuffer(self._part(offsets, len(offsets) - 2), np.int64)[row])
