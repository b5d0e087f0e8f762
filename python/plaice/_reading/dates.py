"""Calendar dates from text. The order of day, month and year is proven or given, never guessed."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .options import DATE_ORDERS

Dates = NDArray[np.datetime64]

_MONTHS = (  # noqa: SIM905
    "january february march april may june july august september october november december"
).split()
_TIME_OF_DAY = re.compile(
    r"(t\d\d|[ t]+\d\d?:\d\d(:\d\d(\.\d+)?)?) ?([ap]m)? ?(z|utc|[+-][\d:]+)?$"
)
_PART = r"(\d{4}|\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
_THREE_PARTS = re.compile(rf"{_PART}[-/., ]+{_PART}[-/., ]+{_PART}\.?", re.ASCII)
_JOINED = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0)?|(\d\d)([a-z]{3})(\d{4})", re.ASCII)


def readings(items: Any) -> dict[str, Dates]:
    """The dates under each order; NaT where a cell is no date in that order."""
    parts = [_parts(str(item)) for item in items]
    return {
        order: np.array([_date(cell, order) for cell in parts], dtype="datetime64[D]")
        for order in DATE_ORDERS
    }


def is_date(text: str) -> bool:
    return any(_date(_parts(text), order) for order in DATE_ORDERS)


def _parts(text: str) -> list[str]:
    bare = _TIME_OF_DAY.sub("", text.strip().lower()[:60])
    match = _THREE_PARTS.fullmatch(bare) or _JOINED.fullmatch(bare)
    return [part for part in match.groups() if part] if match else []


def _date(parts: list[str], order: str) -> datetime.date | None:
    if not parts:
        return None
    # A full year in front, or a month's name, leaves no choice.
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    named = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(month)]
    try:
        full_year = {2: _latest_year(int(year)), 4: int(year)}[len(year)]
        return datetime.date(full_year, named[0] if named else int(month), int(day))
    except (KeyError, ValueError):
        return None


def _latest_year(digits: int) -> int:
    """Observations are not in the future."""
    now = datetime.date.today().year
    return now - (now - digits) % 100
