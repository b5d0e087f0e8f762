"""What a command prints, and the files that it writes."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from .._errors import ModelError
from .._fit import Fit

if TYPE_CHECKING:
    import pandas as pd

#: Each option's description, and the endings that its file may have.
_FILES = {
    "table": ("Write every estimate, with its error and 95% limits", (".csv", ".tsv", ".xlsx")),
    "plot": ("Draw the fit", (".png", ".svg", ".pdf")),
    "report": ("Write a report on one page", (".html", ".htm")),
    "save": ("Save the fit, for `plaice fit` and plaice.load", ()),
}
_METHODS = {"plot": "plot", "report": "to_html", "save": "save"}


def output_options() -> list[click.Parameter]:
    as_json = click.Option(["--json", "as_json"], is_flag=True, help="Print JSON, not the summary.")
    files = [
        click.Option(
            [f"--{name}"],
            type=click.Path(dir_okay=False, path_type=Path),
            help=f"{text} ({', '.join(endings)})." if endings else f"{text}.",
        )
        for name, (text, endings) in _FILES.items()
    ]
    return [as_json, *files]


@dataclass(frozen=True)
class Outputs:
    call: str
    as_json: bool = False
    table: Path | None = None
    plot: Path | None = None
    report: Path | None = None
    save: Path | None = None

    def _files(self) -> dict[str, Path]:
        given = {name: getattr(self, name) for name in _FILES}
        return {name: Path(os.path.expanduser(path)) for name, path in given.items() if path}

    def check(self, inputs: list[Path]) -> None:
        """Before the fit, which may be long."""
        taken = dict.fromkeys(inputs, "an input")
        for name, path in self._files().items():
            for other, role in taken.items():
                if _same_file(path, other):
                    raise ModelError(f'--{name} would overwrite "{other}", which is {role}.')
            endings = _FILES[name][1]
            if endings and path.suffix.lower() not in endings:
                raise ModelError(f'--{name} must end in {" or ".join(endings)}, unlike "{path}".')
            if not path.parent.is_dir():
                raise ModelError(f'--{name} cannot be written: there is no folder "{path.parent}".')
            taken[path] = f"the file of --{name}"

    def check_result(self, result: Any) -> None:
        for name, method in _METHODS.items():
            if name in self._files() and (_is_table(result) or not hasattr(result, method)):
                raise ModelError(f"This command's result has no --{name}. Use --table.")

    def text(self, result: Any) -> str:
        if self.as_json:
            return json.dumps(_plain(_as_dict(result)), allow_nan=False)
        if not _is_table(result):
            return str(result)
        most = None if self.table is None else 20
        return _flat(result).to_string(index=False, float_format="{:.6g}".format, max_rows=most)

    def write(self, result: Any) -> None:
        files = self._files()
        if "plot" in files or "report" in files:
            import matplotlib

            matplotlib.use("Agg")  # no window, and no need of a display
        if "table" in files:
            from .spreadsheets import write_table

            write_table(_flat(result) if _is_table(result) else _estimates(result), files["table"])
        if "save" in files:
            result.save(files["save"])
        if "plot" in files:
            import matplotlib.pyplot as plt

            figure = result.plot()
            figure.savefig(files["plot"], dpi=150)
            plt.close(figure)
        if "report" in files:
            result.to_html(files["report"], call=self.call)


def has_converged(result: Any) -> bool:
    """A table of several fits says so in a column, and a method without a search always has."""
    return _is_table(result) or bool(getattr(result, "converged", True))


def _same_file(one: Path, other: Path) -> bool:
    """By any spelling, or through links."""
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _is_table(result: Any) -> bool:
    return hasattr(result, "to_csv")


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    import pandas as pd

    return table if isinstance(table.index, pd.RangeIndex) else table.reset_index()


def _effects(result: Any, summary: pd.DataFrame) -> list[str]:
    """The random effects, which a summary leaves out."""
    effects = result._catalogue.with_role("effect") if isinstance(result, Fit) else {}
    return [
        name for name in effects if not name.startswith("_") and name not in set(summary["name"])
    ]


def _estimates(result: Any) -> pd.DataFrame:
    import pandas as pd

    from .._summary import COLUMNS, element_labels, estimates

    summary = result.summary()
    if "name" not in summary:
        return _flat(summary)
    parts = [summary]
    for name in _effects(result, summary):
        values = pd.DataFrame(estimates(result, name), columns=list(COLUMNS))
        parts.append(values.assign(name=name, label=element_labels(result, name)))
    return pd.concat(parts, ignore_index=True)


def _as_dict(result: Any) -> dict[str, Any]:
    if _is_table(result):
        return {str(name): values.tolist() for name, values in _flat(result).items()}
    summary = result.summary()
    names = ["index"]  # of a chronology, which has no other quantity
    if "name" in summary:
        names = [*dict.fromkeys(summary["name"]), *_effects(result, summary)]
    return {
        "converged": has_converged(result),
        "nll": getattr(result, "nll", None),
        "estimate": {name: result.estimate(name) for name in names},
        "se": {name: result.se(name) for name in names},
    }


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they are null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
