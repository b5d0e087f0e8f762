"""The report: one page with no script, and nothing outside it."""

import os
from pathlib import Path
from typing import Any

from .. import __version__
from .._calls import python_of
from .._errors import ModelError
from .data import data_section
from .estimates import diagnosis, estimates_section, heading_lines
from .figures import figures_section
from .markup import Markup, bullets, joined, paragraph, tag
from .words import model_section, title_of

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { max-width: 54rem; margin: 2.5rem auto; padding: 0 1rem; color: #1c2126; background: #fff;
  font: 16px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 .75rem; font-size: 1.9rem; line-height: 1.2; }
h2 { margin: 2rem 0 .75rem; font-size: 1.2rem; border-bottom: 1px solid #d5dbe1; }
code, pre { font: .9em ui-monospace, monospace; }
pre { padding: .75rem 1rem; background: #f4f6f8; white-space: pre-wrap; }
.status { padding: .6rem 1rem; border-left: 4px solid #009e73; background: #eef8f4; }
.status.doubtful { border-color: #d55e00; background: #fdf1e7; }
.status p { margin: 0; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .15rem .9rem; text-align: right; white-space: nowrap; }
thead th { border-bottom: 1px solid #1c2126; }
tbody th { text-align: left; font-weight: normal; }
tbody tr:nth-child(even) { background: #f4f6f8; }
details { margin: .5rem 0; }
summary { cursor: pointer; }
figure { margin: 1.25rem 0; break-inside: avoid; }
img { max-width: 100%; }
figcaption, .note, footer { color: #56606a; font-size: .9rem; }
footer { margin-top: 2rem; }
"""


def write_page(result: Any, path: Any, call: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"path must be a file's name, not {type(path).__name__}.")
    if not isinstance(call, str | None):
        raise ModelError(f"call must be the text of a command, not {type(call).__name__}.")
    # A name from a badly encoded file can hold a lone surrogate, which UTF-8 cannot.
    Path(path).expanduser().write_bytes(_page(result, call).encode("utf-8", "replace"))


def _page(result: Any, call: str | None) -> str:
    title, notes = title_of(result), _with_warnings(result, diagnosis(result))
    sound = getattr(result, "converged", True) and not notes
    sections = {
        "Diagnosis": _diagnosis(result, notes),
        "Model": model_section(result),
        "Data": data_section(result),
        "Estimates": estimates_section(result),
        "Plots": figures_section(result),
        "To repeat this fit": _repetition(result, call),
    }
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("title", title),
        tag("style", Markup(_STYLE)),
    )
    status = (tag("p", line) for line in heading_lines(result))
    body = tag(
        "body",
        tag("h1", title),
        tag("div", *status, class_="status" if sound else "status doubtful"),
        *(joined(["\n", tag("section", tag("h2", name), part)]) for name, part in sections.items()),
        tag("footer", f"Written by plaice {__version__}."),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _with_warnings(result: Any, notes: list[str]) -> list[str]:
    """The reader of a report did not see the model's warnings. Some only repeat the diagnosis."""
    warnings = vars(result).get("_call", {}).get("warnings", [])
    lead = "Of the first fit: " if "_refitted" in vars(result) else ""
    return notes + [lead + text for text in warnings if not any(note in text for note in notes)]


def _diagnosis(result: Any, notes: list[str]) -> Markup:
    if notes:
        return bullets(notes)
    if not getattr(result, "converged", True):
        return paragraph("The fit did not converge. Do not rely on these estimates.")
    return paragraph(
        "No numerical fault was found. The plots show whether the model suits the data."
    )


def _repetition(result: Any, call: str | None) -> Markup:
    if call is not None:
        return tag("pre", call)
    if "_call" not in vars(result):
        return paragraph("Run the script that states the model, or keep the fit with `fit.save`.")
    script = tag("pre", python_of(result._call))
    if "_refitted" not in vars(result):
        return script
    warning = "This is a refit, whose data or fixed values may differ from those of the first fit:"
    return joined([paragraph(warning), script])
