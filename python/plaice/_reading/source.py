"""What every kind of input becomes: named columns that are loaded when they are asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .numerals import Habits


@dataclass(frozen=True)
class Source:
    names: list[Any]
    length: int
    #: A NumPy or pandas array, from the column's position.
    column: Callable[[int], Any]
    #: A row as a message names it, from its position.
    place: Callable[[int], str] = "row {}".format
    #: Where the names were found, if the cells were typed: then even numbers come as text.
    header: str | None = None
    habits: Habits = field(default_factory=Habits)
