"""The core's diagnosis, in the user's own labels."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._fit import Fit


def with_labels(fit: Fit, sentences: list[str]) -> list[str]:
    """The core counts a parameter's elements from 0, where a summary gives their labels."""
    names = "|".join(map(re.escape, fit._catalogue.with_role("parameter")))
    element = re.compile(rf"(?<!\w)({names})\[(\d+(?:, ?\d+)*)\]")

    def labelled(found: re.Match[str]) -> str:
        name, positions = found[1], found[2].split(",")
        labels = (fit.labels(name, axis)[int(at)] for axis, at in enumerate(positions))
        return f"{name}[{', '.join(map(str, labels))}]"

    return [element.sub(labelled, sentence) for sentence in sentences] if names else sentences
