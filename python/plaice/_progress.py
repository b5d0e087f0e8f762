"""Progress bars for work that turns out to take a while."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Callback = Callable[[int, float], None]

_DELAY_SECONDS = 1.0


@contextmanager
def progress_bar(
    wanted: bool | None, title: str, total: int | None = None
) -> Iterator[Callback | None]:
    """A callback(count, nll) that shows progress after a second; by default only on a terminal."""
    if wanted is None:
        wanted = bool(getattr(sys.stderr, "isatty", bool)())
    if not wanted:
        yield None
        return
    bar: Any = None
    started = time.monotonic()

    def show(count: int, nll: float) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() - started < _DELAY_SECONDS:
                return
            from tqdm import tqdm

            unit = " evaluations" if total is None else " fits"
            bar = tqdm(desc=title, total=total, initial=count, unit=unit, leave=False)
        if total is None and count > 0:
            bar.set_postfix_str(f"nll {nll:.4f}", refresh=False)
        bar.update(count - bar.n)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
