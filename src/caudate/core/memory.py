"""Refusing, before it starts, work that would not fit in memory."""

import os
from pathlib import Path

from caudate.core.errors import InputError

_GIB = 2**30
_ASSUMED_WHERE_UNKNOWN = 8 * _GIB
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def _machine_memory() -> int:
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        return _ASSUMED_WHERE_UNKNOWN
    try:
        return min(physical, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return physical


def check_fits(needed_bytes: float, what: str, advice: str) -> None:
    """Allow half of the machine's memory, since saving or analysing a result copies it."""
    allowed = _machine_memory() / 2
    if needed_bytes > allowed:
        raise InputError(
            f"{what} would need about {needed_bytes / _GIB:,.1f} GiB of memory, and the limit here "
            f"is {allowed / _GIB:,.1f} GiB; {advice}"
        )
