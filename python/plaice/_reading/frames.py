"""Data that come with their types: frames, dicts of arrays and Parquet files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]

from .._errors import DataError
from . import options as limits
from .options import require_within
from .source import Source


def in_memory(data: Any) -> Source:
    if isinstance(data, pa.Table):
        return Source(data.column_names, len(data), lambda j: _column(data.column(j).to_pandas()))
    if isinstance(data, pd.DataFrame):
        columns, index = [values for _, values in data.items()], data.index

        def place(row: int) -> str:
            return f"row {row}" + ("" if str(index[row]) == str(row) else f" (index {index[row]})")

        return Source(list(data.columns), len(data), lambda j: _column(columns[j]), place)
    if type(data).__module__.startswith("polars") and hasattr(data, "lazy"):
        frame = data.collect() if hasattr(data, "collect") else data
        return Source(frame.columns, len(frame), lambda j: frame.to_series(j).to_numpy())
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not isinstance(data, Mapping):
        raise DataError(
            "data must be a pandas or Polars frame, a dict of arrays or a file's path, "
            f"not {type(data).__name__}."
        )
    arrays = _of_one_length({name: _column(values) for name, values in data.items()})
    return Source(list(data), len(arrays[0]) if arrays else 0, arrays.__getitem__)


def read_parquet(path: Path) -> Source:
    import pyarrow.parquet  # type: ignore[import-untyped]

    def attempt(read: Any) -> Any:
        try:
            with pyarrow.parquet.ParquetFile(path) as file:
                return read(file)
        except (pa.ArrowException, OSError) as error:
            raise DataError(f'"{path}" cannot be read as Parquet: {error}') from None

    def column(position: int) -> Any:
        return _column(attempt(lambda file: file.read([names[position]]).column(0).to_pandas()))

    stored, length = attempt(lambda file: (file.schema_arrow.names, file.metadata.num_rows))
    require_within(f'"{path}"', length, limits.MOST_ROWS, "rows")
    names = [name for name in stored if not name.startswith("__index_level_")]  # pandas' own
    return Source(names, length, column)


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


def _of_one_length(columns: dict[Any, Any]) -> list[Any]:
    """A single value stands for a whole column, as in pandas."""
    lengths = {name: len(values) for name, values in columns.items() if values.ndim}
    first, length = next(iter(lengths.items()), (None, 1))
    for name, other in lengths.items():
        if other != length:
            raise DataError(f'column "{name}" has {other} rows, but "{first}" has {length}')
    return [values if values.ndim else np.repeat(values, length) for values in columns.values()]
