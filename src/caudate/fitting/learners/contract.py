"""What a model must offer to be fitted.

Its compiled side is a NamedTuple of state, for which it registers `restart`, `learn` and, if it
makes choices, `option_value`. Each gets `theta`: the parameters' values on this trial, in the order
in which they are declared. For a model that makes choices the first is the inverse temperature.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from caudate.core.arrays import Flags, Floats, Integers
from caudate.core.compiled import by_first_argument

CHOICE, RESPONSE = "choice", "response"
SIGNALS = ("dopamine", "value", "cue-dopamine")


class History(NamedTuple):
    """One subject's trials, in order."""

    cue: Integers
    choice: Integers  # -1 on a missed trial; 0 throughout if there is nothing to choose
    reward: Floats
    response: Floats  # about its mean; NaN where it is not scored
    restarts: Flags
    condition: Integers  # the row of theta
    offered: Integers  # trial, slot; with no columns every option is on offer
    cues: int
    options: int


@dataclass(frozen=True)
class Free:
    """A parameter of a fitted model.

    It is searched from `low` to `high` unless it is `held` at its default. Starts, and the true
    values of a recovery, are drawn from `typical`. The search is logarithmic above `knee`.
    """

    description: str
    default: float
    low: float
    high: float
    typical: tuple[float, float]
    knee: float
    held: bool = False
    # How its usual size goes with that of the rewards: 1 like a reward, -1 like its inverse.
    reward_power: int = 0
    # It sets the size of the model, so it can be given but not fitted.
    structural: bool = False
    # How far a user may widen the search.
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Learner:
    name: str
    summary: str
    parameters: Mapping[str, Free]
    explains: tuple[str, ...]
    # Makes the state for a subject, given the largest value that each parameter will take.
    build: Callable[[History, Mapping[str, float]], Any]
    signals: tuple[str, ...] = SIGNALS[:2]
    starts: int = 8
    least_gain: float = -math.inf
    # Things taken from the data that count against the model like parameters.
    hidden_parameters: int = 0
    # More columns for a fit, from the state, the fitted theta and the names of the subject's cues.
    describe: Callable[[Any, Floats, list[str]], dict[str, Any]] = field(default=lambda *_: {})

    def parameter_rows(self) -> list[tuple[str, ...]]:
        """Name, default, the range searched, the typical range and meaning, as text."""
        rows: list[tuple[str, ...]] = []
        for name, free in self.parameters.items():
            ranges = [f"{low:g} to {high:g}" for low, high in ((free.low, free.high), free.typical)]
            shown = ("fixed", "") if free.held else ranges
            rows.append((name, f"{free.default:g}", *shown, free.description))
        return rows


def restart(state: Any, theta: Floats, cue: int, choice: int, reward: float) -> None:
    """Forget everything. The next trial is given, for a model that starts trained on it."""


def option_value(state: Any, cue: int, option: int) -> float:
    """The value that enters the softmax. A model that makes no choices has none."""
    return math.nan


def learn(
    state: Any, theta: Floats, cue: int, choice: int, reward: float
) -> tuple[float, float, float]:
    """Live through a trial, and return its SIGNALS."""
    raise NotImplementedError


restart_for = by_first_argument(restart)
option_value_for = by_first_argument(option_value)
learn_for = by_first_argument(learn)
