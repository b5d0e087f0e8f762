"""The errors and warnings that plaice raises."""

import sys
import warnings
from contextvars import ContextVar
from pathlib import Path


class PlaiceError(Exception):
    """The base of every error that plaice raises."""


class ModelError(PlaiceError, ValueError):
    """The model or an option is stated wrongly, or cannot be fitted as stated."""


class DataError(PlaiceError, ValueError):
    """The data are malformed, or impossible under the model."""


class UnsupportedError(ModelError, TypeError):
    """An operation that expressions do not have."""


class PositionError(ModelError, IndexError):
    """An index that does not fit its array."""


class UnknownNameError(ModelError, KeyError):
    """A name that the model does not have."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would quote it


class TooLargeError(ModelError, MemoryError):
    """Work that would not fit in memory."""


class FileError(PlaiceError, OSError):
    """A model file that cannot be read or written, is damaged, or is from a later release."""


class ConvergenceWarning(RuntimeWarning):
    """A fit did not reach a regular maximum; `fit.diagnose()` says why."""


#: While a ready-made model runs, its warnings so far, which its report repeats.
cautions: ContextVar[list[str]] = ContextVar("cautions")


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Warn from the first line outside plaice."""
    if category is not ConvergenceWarning:  # those may be of a trial fit; `diagnose` has the last's
        cautions.get([]).append(message)
    package = str(Path(__file__).parent)
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
