"""Timing in turns, and running things in processes of their own."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

ONE_CORE = {"workers": 1, "progress": False}
HERE = Path(__file__).parent
PEER_PYTHON = Path(os.environ.get("CAUDATE_PEERS", HERE / ".venv")).absolute() / "bin" / "python"


class Row(NamedTuple):
    job: str
    measured: str
    target: str
    met: bool


def seconds(function: Callable[[], Any]) -> float:
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def in_turns(*timers: Callable[[], float], rounds: int = 7) -> list[float]:
    """Each one's median. Taking turns spreads the machine's changes of speed over all of them."""
    times = [[timer() for timer in timers] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*times, strict=True)]


# A child's peak memory would start from that of this large process, so a small one starts it.
_WATCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(line: str, folder: Path, **environment: str) -> tuple[float, float]:
    """The seconds and the peak memory, in MiB, of one caudate command."""
    arguments = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "caudate", *line.split()]
    printed = subprocess.check_output(
        arguments, cwd=folder, env=os.environ | environment, text=True
    )
    elapsed, memory = map(float, printed.split())
    return elapsed, memory / (2**20 if sys.platform == "darwin" else 2**10)


class Peer:
    """A script that says how long it took to compile, and then times one job for each line sent."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process
        self.compile_seconds = self._answer()["compile_seconds"]
        self.last: dict[str, float] = {}

    def _answer(self) -> Any:
        for line in self._process.stdout or ():
            if line.startswith("{"):
                return json.loads(line)
        raise RuntimeError(f"{self._process.args} stopped")

    def time(self) -> float:
        print(file=self._process.stdin, flush=True)
        self.last = self._answer()
        return self.last["seconds"]

    def peak_memory(self) -> float:
        """In MiB; NaN where there is no /proc."""
        status = Path(f"/proc/{self._process.pid}/status")
        lines = status.read_text().splitlines() if status.exists() else []
        return next(
            (int(line.split()[1]) / 2**10 for line in lines if line.startswith("VmHWM")),
            float("nan"),
        )


@contextmanager
def peer(script: str, folder: Path) -> Iterator[Peer]:
    environment = os.environ | {
        "PATH": f"{PEER_PYTHON.parent}{os.pathsep}{os.environ['PATH']}",
        "NUMBA_CACHE_DIR": str(folder),
        # CMake takes its Python from here.
        "VIRTUAL_ENV": str(PEER_PYTHON.parents[1]),
    }
    arguments: Sequence[Any] = [PEER_PYTHON, HERE / "peers" / script, folder]
    with subprocess.Popen(
        arguments,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
        cwd=folder,
    ) as process:
        yield Peer(process)
