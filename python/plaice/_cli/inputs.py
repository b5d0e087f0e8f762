"""A command's data files."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._errors import DataError
from .._reading.options import Options


class Inputs:
    """The files by their keywords, and the options for reading them."""

    def __init__(self, files: dict[str, str], reading: dict[str, Any]) -> None:
        self._files = {name: _path_and_sheet(text) for name, text in files.items()}
        self._reading = dict(reading)
        self._drop_missing = self._reading.pop("drop_missing", False)
        if "missing" in reading:
            self._reading["missing"] = [x for text in reading["missing"] for x in text.split(",")]

    def paths(self) -> list[Path]:
        """Every file that may be read."""
        paths = [path for path, _ in self._files.values()]
        return paths + [file for path in paths for file in path.glob("*.[dD][aA][tT]")]

    def fitted(self, fit: Callable[[dict[str, Any]], Any]) -> Any:
        """Only the model knows which columns must be complete, so it is asked until they are."""
        from .._table import MissingValueError, read_table

        whole = {}
        for position, (name, (path, sheet)) in enumerate(self._files.items()):
            sheet = sheet or (self._reading.get("sheet") if position == 0 else None)
            chosen: dict[str, Any] = self._reading | {"sheet": sheet}
            whole[name] = read_table(path, Options(**chosen, command_line=True))
        tables, needed = dict(whole), {name: list[str]() for name in whole}
        try:
            while True:
                try:
                    return fit(tables)
                except DataError as error:
                    gap = error.__context__ or error  # a model may have reworded it
                    if not self._drop_missing or not isinstance(gap, MissingValueError):
                        raise
                    name = next((name for name in tables if tables[name] is gap.table), "")
                    if not name or gap.column in needed[name]:
                        raise
                    needed[name].append(gap.column)
                    with warnings.catch_warnings():
                        warnings.simplefilter("ignore")
                        tables[name] = whole[name].without_missing(needed[name])
        finally:
            for name, table in whole.items():
                if tables[name] is not table:
                    table.without_missing(needed[name])  # for its warning, with the final count


def _path_and_sheet(text: str) -> tuple[Path, str | None]:
    """From book.xlsx#Sheet, unless a file has that very name."""
    path, _, sheet = os.path.expanduser(text).rpartition("#")
    if path and os.path.isfile(path) and not os.path.exists(text):
        return Path(path), sheet
    return Path(os.path.expanduser(text)), None
