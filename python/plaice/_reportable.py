"""What every result can do, whether or not it is a `Fit`."""

import os


class Reportable:
    """A subclass has `summary`, `plot` and a `__repr__` whose first paragraph is a heading."""

    def to_html(self, path: str | os.PathLike[str], *, call: str | None = None) -> None:
        """Write a report: one page that needs no other file and no network.

        It has the model in words, the data's summary, the estimates, the plots and the diagnosis.
        `call` is the text of a command that repeats the fit; by default, a ready-made model's
        Python call.
        """
        from ._report.page import write_page

        write_page(self, path, call)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `plaice.load` reads."""
        from . import _storage

        _storage.save(self, path)

    def _repr_html_(self) -> str:
        from ._report.estimates import notebook_html

        return notebook_html(self)
