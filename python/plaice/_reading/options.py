"""The choices that settle what a file leaves open, and the limits on its size."""

import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._arguments import one_of, whole_number
from .._errors import DataError, ModelError

MOST_BYTES = 20 * 10**9
MOST_WORKBOOK_BYTES = 2 * 10**9  # unpacked
MOST_ROWS = 200_000_000
MOST_COLUMNS = 20_000
LONGEST_LINE = 1_000_000

DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Options:
    """The keywords of `read_data`."""

    sheet: str | None = None
    header_row: int | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] | None = None
    similar_labels: str | None = None
    #: Whether messages spell the options as the command does.
    command_line: bool = False

    def __post_init__(self) -> None:
        for name, choices in (
            ("decimal", (".", ",")),
            ("date_order", DATE_ORDERS),
            ("similar_labels", ("merge", "keep")),
        ):
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        if self.header_row is not None:
            whole_number("header_row", self.header_row, 1)
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))
        if self.missing is not None:
            texts = tuple(str(item).strip() for item in listed(self.missing))
            object.__setattr__(self, "missing", texts)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), self.encoding)
            except (LookupError, TypeError, ValueError):
                raise ModelError(
                    f'encoding must be a name such as "cp1250", not {self.encoding!r}.'
                ) from None

    def spelled(self, name: str, *values: Any) -> str:
        """An option with each of these values, as the user would type it."""
        shown = [json.dumps(value, ensure_ascii=False, default=int) for value in values]
        if self.command_line:
            flag = "--" + name.replace("_", "-")
            return " or ".join(f"{flag} {value}" for value in shown) or flag
        return f"plaice.read_data(data, {name}={' or '.join(shown)})"


def listed(items: Any) -> list[Any]:
    """One value stands for a list of one."""
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def require_within(what: str, count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise DataError(f"{what} is too large: the limit is {limit:,} {unit}.")


def _separator(given: Any) -> str:
    named = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(given), given)
    if not isinstance(named, str) or len(named) != 1 or named in '"\r\n\0':
        raise ModelError(f'separator must be one character, "tab" or "space", not {given!r}.')
    return named
