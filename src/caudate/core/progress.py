"""Showing how far long work has come. Short work shows nothing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

# Called now and then with what is being done, and the share that is done.
Report: TypeAlias = Callable[[str, float], None]

_QUIET_SECONDS = 1.5
_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def reporting(progress: bool | Report) -> Iterator[Report]:
    """The caller's own report function, or the usual display if `progress` is True."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda activity, share_done: None
    else:
        display = _Display()
        try:
            yield display.update
        finally:
            display.close()


class _Display:
    """A bar on a terminal, and an occasional line on standard error anywhere else."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS
        self._bar: Bar | None = None
        self._lock = threading.Lock()

    def update(self, activity: str, share_done: float) -> None:
        with self._lock:
            if time.monotonic() < self._due:
                return
            if sys.stderr.isatty():
                self._bar = self._bar or _start_bar()
                self._bar.update(self._bar.task_ids[0], description=activity, completed=share_done)
            else:
                print(f"{activity}: {share_done:.0%}", file=sys.stderr, flush=True)
                self._due = time.monotonic() + _SECONDS_BETWEEN_LINES

    def close(self) -> None:
        with self._lock:
            self._due = float("inf")
            if self._bar is not None:
                self._bar.stop()


def _start_bar() -> "Bar":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
    )
    bar.add_task("", total=1.0)
    bar.start()
    return bar
