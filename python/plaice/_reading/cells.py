"""What the distinct cells of a column hold: numbers, labels or nothing."""

import numbers
import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]

from .._arguments import Floats
from .decoding import tidy
from .numerals import Booleans, Habits, flags, read_numerals
from .options import Options

_NO_LABEL = ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")
#: In any case. These could be labels, so they are missing only among numbers and dates.
NO_NUMBER = (
    *(text.lower() for text in _NO_LABEL),
    *("n.a.", "#nv", "none", "missing", "nd", "n.d.", ".", "?", "-", "--", "\u2013", "\u2014"),
)
#: Such as (0.5), 0.5-, <5, 12% and 12 cm: measurements, though not numbers as they stand.
_DRESSED = r"^(?:[(<>~$€£] ?)?[+-]?\d[\d.,]* ?(?:[)%-]|[°µ].*|(?:[mck]?[mg]|ml|in|lb))?$"


class Parsed(NamedTuple):
    #: NaN unless the cell is a number.
    values: Floats
    missing: Booleans
    #: The cells that could be either of two numbers.
    doubtful: Booleans
    #: A mark that was taken to group thousands on indirect evidence.
    presumed: str = ""

    @property
    def unreadable(self) -> Booleans:
        return np.isnan(self.values) & ~self.missing


def parse(items: Any, habits: Habits, options: Options) -> Parsed:
    """The cells as numbers."""
    values, doubtful, presumed = np.full(len(items), np.nan), np.zeros(len(items), bool), ""
    missing = np.array(pd.isna(items))
    is_text, texts = _texts(items)
    if items.dtype.kind in "biuf":
        values[~missing] = np.asarray(items[~missing], dtype=np.float64)
    else:
        others = ~is_text & ~missing
        values[others] = [_real(item) for item in items[others]]
        values[is_text], doubtful[is_text], presumed = read_numerals(texts, habits, options.decimal)
        if options.missing is None:
            missing[is_text] = _among(pc.utf8_lower(texts), NO_NUMBER)
        else:
            missing[is_text] = _among(texts, ("", *options.missing))
    if options.missing:
        codes = read_numerals(pa.array(options.missing, pa.large_string()), habits, options.decimal)
        missing |= np.isin(values, codes.values)
    values[missing] = np.nan
    return Parsed(values, missing, doubtful & ~missing, presumed)


def lacks_label(items: Any, options: Options) -> Booleans:
    if options.missing is not None:
        return parse(items, Habits(), options).missing
    missing = np.array(pd.isna(items))
    is_text, texts = _texts(items)
    missing[is_text] = _among(texts, _NO_LABEL)
    return missing


def lacks_value(items: Any, options: Options) -> Booleans:
    """For a column of unknown kind. It holds numbers or dates if all its values have digits."""
    missing = parse(items, Habits(), options).missing
    is_text, texts = _texts(items)
    worded = ~flags(pc.match_substring_regex(texts, r"\d")) & ~missing[is_text]
    return lacks_label(items, options) if worded.any() or missing.all() else missing


def like_numbers(items: Any) -> Booleans:
    is_text, texts = _texts(items)
    is_text[is_text] = flags(pc.match_substring_regex(texts, _DRESSED))
    return is_text


def label_of(item: Any) -> str:
    return tidy(str(item)).strip()


def commonest_spellings(labels: list[str], counts: list[int]) -> list[str]:
    """For each label, the one that is most used among those like it."""
    uses: Counter[str] = Counter()
    for label, count in zip(labels, counts, strict=True):
        uses[label] += count
    first: dict[str, str] = {}
    usual = {label: first.setdefault(_likeness(label), label) for label, _ in uses.most_common()}
    return [usual[label] for label in labels]


def _likeness(label: str) -> str:
    """The same for labels that differ in case, spacing, or a final point or ".0"."""
    return re.sub(r"\.0*$", "", " ".join(unicodedata.normalize("NFKC", label).casefold().split()))


def _texts(items: Any) -> tuple[Booleans, Any]:
    """Which cells are strings, and those as an Arrow array, trimmed."""
    if isinstance(items, pd.arrays.ArrowExtensionArray) and pd.api.types.is_string_dtype(items):
        is_text = ~np.array(pd.isna(items))
        texts = items[is_text].__arrow_array__().cast(pa.large_string()).combine_chunks()
    elif items.dtype.kind in "biufmM":
        return np.zeros(len(items), dtype=bool), pa.array([], pa.large_string())
    else:
        is_text = np.array([isinstance(item, str) for item in items], dtype=bool)
        encoded = [item.encode(errors="replace") for item in items[is_text]]
        texts = pa.array(encoded, pa.large_string())
    return is_text, pc.utf8_trim_whitespace(texts)


def _among(texts: Any, known: tuple[str, ...]) -> Booleans:
    return flags(pc.is_in(texts, pa.array(known, texts.type)))


def _real(item: Any) -> float:
    real = isinstance(item, numbers.Real | np.bool_) or type(item).__name__ == "Decimal"
    return float(item) if real and not isinstance(item, np.timedelta64) else np.nan
