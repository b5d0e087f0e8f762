"""Numbers from text, with either decimal mark and any separator of thousands.

Only a cell such as 1,234 or 1.234 can be read in two ways. The rest of its column decides, then
the rest of the file; failing that, the user must.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]
from numpy.typing import NDArray

from .._arguments import Floats

Booleans = NDArray[np.bool_]

_PLAIN = r"^(?:-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|NA|)$"
_OTHER = {".": ",", ",": "."}
_TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "\u2212\u2013\u2019\xa0\u2009\u202f", "--'   "
)


class Evidence(NamedTuple):
    """The marks that some cell proves to be decimal (12,5), or to group digits (1,234.5)."""

    decimal: str = ""
    grouping: str = ""


@dataclass(frozen=True)
class Habits:
    """How the whole file writes its numbers."""

    evidence: Evidence = Evidence()  # noqa: RUF009  (a tuple is immutable)
    #: Between the fields. Commas, like a workbook or a frame, go with decimal points.
    separator: str = ","


class Numerals(NamedTuple):
    #: NaN unless the cell is a number.
    values: Floats
    #: The cells that could be either of two numbers.
    doubtful: Booleans
    #: A mark that was taken to group thousands on indirect evidence.
    presumed: str = ""


def _grammar(decimal: str) -> str:
    groups = "|".join(rf"(?:[{mark}]\d{{3}})+" for mark in (_OTHER[decimal], " ", "'"))
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return rf"^[+-]?(?:{plain}|[1-9]\d{{0,2}}(?:{groups})(?:[{decimal}]\d*)?)$"


GRAMMAR = {mark: _grammar(mark) for mark in ".,"}


class _Cells:
    """For each mark, the cells that have it, and those that are numbers if it is the decimal."""

    def __init__(self, texts: Any) -> None:
        foreign = pc.invert(pc.string_is_ascii(texts))
        if pc.any(foreign).as_py():
            typed = [text.translate(_TO_ASCII) for text in texts.filter(foreign).to_pylist()]
            texts = pc.replace_with_mask(texts, foreign, pa.array(typed, texts.type))
        self.texts = pc.utf8_trim_whitespace(texts)
        self.has = {mark: flags(pc.match_substring(self.texts, mark)) for mark in ".,"}
        self.fits = {mark: self.matching(GRAMMAR[mark]) for mark in ".,"}

    def matching(self, pattern: str) -> Booleans:
        return flags(pc.match_substring_regex(self.texts, pattern))

    def evidence(self) -> Evidence:
        only = {mark: self.fits[mark] & ~self.fits[_OTHER[mark]] for mark in ".,"}
        return Evidence(
            "".join(mark for mark in ".," if (only[mark] & self.has[mark]).any()),
            "".join(mark for mark in ".," if (only[_OTHER[mark]] & self.has[mark]).any()),
        )

    def converted(self, chosen: Booleans, decimal: str) -> Floats:
        texts = self.texts.filter(pa.array(chosen))
        for mark in (_OTHER[decimal], " ", "'", "+"):
            texts = pc.replace_substring(texts, mark, "")
        return pc.cast(pc.replace_substring(texts, ",", "."), pa.float64()).to_numpy()


def flags(array: Any) -> Booleans:
    return array.to_numpy(zero_copy_only=False)


def evidence_in(cells: list[str]) -> Evidence:
    return _Cells(pa.array(cells, pa.large_string())).evidence()


def plain_numbers(texts: Any) -> Floats | None:
    """A short cut for a long column that is beyond doubt. Its empty and NA cells are NaN."""
    parts, pointed, proven = [], False, False
    for chunk in texts.chunks:
        if not pc.all(pc.match_substring_regex(chunk, _PLAIN), min_count=0).as_py():
            return None
        if not proven:
            has_point = flags(pc.match_substring(chunk, "."))
            pointed |= bool(has_point.any())
            proven = bool((has_point & ~flags(pc.match_substring_regex(chunk, GRAMMAR[","]))).any())
        absent = pc.is_in(chunk, pa.array(["", "NA"], chunk.type))
        parts.append(pc.cast(pc.if_else(absent, "nan", chunk), pa.float64()).to_numpy())
    return np.concatenate(parts) if proven or not pointed else None


def read_numerals(texts: Any, habits: Habits, decimal: str | None) -> Numerals:
    """From an Arrow array of one column's strings."""
    cells, presumed = _Cells(texts), ""
    values, doubtful = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
    if decimal is not None:
        values[cells.fits[decimal]] = cells.converted(cells.fits[decimal], decimal)
        return Numerals(values, doubtful)
    by = {".": cells.fits["."].copy(), ",": cells.fits[","] & ~cells.fits["."]}
    for mark in ".,":
        either = cells.fits["."] & cells.fits[","] & cells.has[mark]
        if not either.any():
            continue
        role = _role(mark, cells, habits)
        by["."] &= ~either
        if role is None:
            doubtful |= either
        else:
            by[mark if role == "decimal" else _OTHER[mark]] |= either
            presumed = mark if role == "presumed" else presumed
    for mark, chosen in by.items():
        values[chosen] = cells.converted(chosen, mark)
    return Numerals(values, doubtful, presumed)


def _role(mark: str, cells: _Cells, habits: Habits) -> str | None:
    """Of the mark in 1,234: "decimal", "grouping", "presumed" to group, or None if unknown."""
    own, file = cells.evidence(), habits.evidence
    if own.decimal == mark and mark not in own.grouping:
        return "decimal"
    if mark in own.grouping and mark not in own.decimal:
        return "grouping"
    if own.decimal or own.grouping:
        return None
    if mark == "." and habits.separator == "," and file.decimal != ",":
        return "decimal"
    if file.decimal == mark and mark not in file.grouping:
        # A file may mix 0,5 with a column from elsewhere, where 1,234 stands beside 987.
        counts = mark == "," and cells.matching(r"^[+-]?[1-9]\d\d$").any()
        return None if counts and habits.separator == "," else "decimal"
    if mark in file.decimal or cells.matching(r"^[+-]?\d{4,}$").any():
        return "decimal" if mark == "." and "," not in file.decimal else None
    if mark in file.grouping:
        return "grouping"
    whole = cells.matching(r"^[+-]?[1-9]\d{0,2}$").any()
    if file.decimal:
        # Between commas, 1,2 may be a list and no decimal.
        return "presumed" if whole and (mark, habits.separator) != (".", ",") else None
    return "decimal" if mark == "." and habits.separator != ";" and not whole else None
