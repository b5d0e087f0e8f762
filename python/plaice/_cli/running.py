"""From what a command does to its messages and exit status."""

import re
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import click

from .._errors import PlaiceError
from .outputs import Outputs, has_converged

CONVERGED, NOT_CONVERGED, BAD_INPUT, OWN_FAULT, INTERRUPTED = 0, 1, 2, 3, 130


def run(fit: Callable[[], Any], outputs: Outputs) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a label must not fail in a narrower code page
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        for category in (DeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        shown: set[str] = set()

        def show(message: Any, *_: Any, **__: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                say(f"Warning: {message}")

        warnings.showwarning = show
        try:
            result = fit()
            outputs.check_result(result)
            say(outputs.text(result), err=False)
            outputs.write(result)
        except BrokenPipeError:
            raise
        except (PlaiceError, OSError) as error:
            say(f"Error: {error}")
            return BAD_INPUT
        except MemoryError:
            say("Error: There is not enough memory for these data.")
            return BAD_INPUT
        except KeyboardInterrupt:
            say("Interrupted.")
            return INTERRUPTED
        except Exception:  # Python's own status would be 1, which means a fit
            say(f"{traceback.format_exc()}\nThis is a fault in plaice. Please report it.")
            return OWN_FAULT
    return CONVERGED if has_converged(result) else NOT_CONVERGED


def say(text: str, err: bool = True) -> None:
    """A file's labels cannot steer the terminal."""
    visible = re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda m: ascii(m[0])[1:-1], text)
    click.echo(visible, err=err)
