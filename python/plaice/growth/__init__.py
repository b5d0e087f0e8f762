"""Growth of fish: from lengths at age, from the rings of hard parts, and from tags."""

from ._back_calculation import back_calculate
from ._chronology import chronology
from ._fabens import fabens
from ._increments import increments
from ._james import james
from ._length_at_age import length_at_age
from ._size_attained import size_attained, size_attained_means
from ._tag_recapture import tag_recapture

__all__ = [
    "back_calculate",
    "chronology",
    "fabens",
    "increments",
    "james",
    "length_at_age",
    "size_attained",
    "size_attained_means",
    "tag_recapture",
]
