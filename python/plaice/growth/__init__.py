"""Growth of fish: from lengths at age, from the rings of hard parts, and from tags."""

from ._fabens import fabens
from ._james import james
from ._tag_recapture import tag_recapture

__all__ = ["fabens", "james", "tag_recapture"]
