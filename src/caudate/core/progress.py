"""Showing how far long work has come. Short work shows nothing."""

import sys
import time
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

_QUIET_SECONDS = 1.5
_SECONDS_BETWEEN_LINES = 10.0


class Progress:
    """A bar on a terminal, and an occasional line on standard error anywhere else."""

    def __init__(self, shown: bool = True) -> None:
        self._shown = shown
        self._due = time.monotonic() + _QUIET_SECONDS
        self._bar: Bar | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def update(self, activity: str, share_done: float) -> None:
        if not self._shown or time.monotonic() < self._due:
            return
        if sys.stderr.isatty():
            self._bar = self._bar or _start_bar()
            self._bar.update(self._bar.task_ids[0], description=activity, completed=share_done)
        else:
            print(f"{activity}: {share_done:.0%}", file=sys.stderr, flush=True)
            self._due = time.monotonic() + _SECONDS_BETWEEN_LINES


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
