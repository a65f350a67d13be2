"""The learners that keep a value for each cue and option."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from caudate.core.arrays import Floats
from caudate.core.compiled import compiled
from caudate.fitting.learners.contract import (
    CHOICE,
    RESPONSE,
    Free,
    History,
    Learner,
    learn_for,
    option_value_for,
    restart_for,
)
from caudate.models.actor_critic.kernel import rectified_dopamine
from caudate.models.actor_critic.model import ActorCritic
from caudate.models.oculomotor.kernel import reinforce, teaching_signal

_DELTA, _TWO_RATE, _ACTOR_CRITIC, _OCULOMOTOR = range(4)
# The places of theta.
_RATE, _SECOND = 1, 2
# The caudate cells over which the paper's network normalises a source cell's weights.
_CAUDATE_CELLS = 25


class Values(NamedTuple):
    rule: int
    table: Floats  # cue, option
    initial: int  # the place in theta of the initial value
    cells: Floats  # by column: how many cells it stands for
    chosen: Floats  # by option: zeros, to mark the chosen one in


@restart_for(Values)
def _restart(state: Values, theta: Floats, cue: int, choice: int, reward: float) -> None:
    for row in state.table:
        for column in range(len(row)):
            row[column] = theta[state.initial] * state.cells[column]


@option_value_for(Values)
def _option_value(state: Values, cue: int, option: int) -> float:
    return float(state.table[cue, option])


@learn_for(Values)
def _learn(
    state: Values, theta: Floats, cue: int, choice: int, reward: float
) -> tuple[float, float, float]:
    value = state.table[cue, choice]
    dopamine = reward - value
    if state.rule == _OCULOMOTOR:
        dopamine = teaching_signal(reward)
        _reinforce_one(state, cue, choice, dopamine * theta[_RATE if dopamine > 0.0 else _SECOND])
    elif state.rule == _ACTOR_CRITIC:
        dopamine = rectified_dopamine(theta[_SECOND], reward, value)
        state.table[cue, choice] = value + theta[_RATE] * (dopamine - theta[_SECOND])
    else:
        rate = theta[_SECOND] if state.rule == _TWO_RATE and dopamine < 0.0 else theta[_RATE]
        state.table[cue, choice] = value + rate * dopamine
    return dopamine, value, math.nan


@compiled
def _reinforce_one(state: Values, cue: int, choice: int, change: float) -> None:
    state.chosen[choice] = 1.0
    reinforce(state.table[cue], change, state.chosen)
    state.chosen[choice] = 0.0


def _builder(rule: int) -> Callable[[History, Mapping[str, float]], Any]:
    def build(history: History, largest: Mapping[str, float]) -> Values:
        # The caudate cells that are no option always have equal weights, so they share a column.
        idle = [max(_CAUDATE_CELLS - history.options, 0)] if rule == _OCULOMOTOR else []
        cells = np.array([1] * history.options + idle, float)
        return Values(
            rule,
            np.zeros((history.cues, len(cells))),
            len(largest) - 1,
            cells,
            np.zeros(len(cells)),
        )

    return build


def _rate(description: str, high: float = 1.0) -> Free:
    return Free(description, 0.2, 0.0, high, (0.05, 0.8), knee=0.05)


def _initial(default: float, low: float = -1e6) -> Free:
    return Free(
        "Initial value of every option",
        default,
        low,
        1e6,
        (0.0, 1.0),
        knee=1e6,
        held=True,
        reward_power=1,
    )


_CHOOSING = {
    "inverse_temperature": Free(
        "Sharpness of the softmax",
        5.0,
        0.0,
        100.0,
        (1.0, 10.0),
        knee=1.0,
        reward_power=-1,
        limits=(0.0, 1e6),
    )
}
_BOTH = (CHOICE, RESPONSE)

LEARNERS = (
    Learner(
        "delta-rule",
        "Baseline: the chosen option's value moves towards the reward.",
        _CHOOSING | {"learning_rate": _rate("Learning rate"), "initial_value": _initial(0.5)},
        _BOTH,
        _builder(_DELTA),
    ),
    Learner(
        "two-rate",
        "Baseline: the delta rule with separate rates for positive and negative errors.",
        _CHOOSING
        | {
            "positive_rate": _rate("Learning rate when the reward beats the value"),
            "negative_rate": _rate("Learning rate when it falls short"),
            "initial_value": _initial(0.5),
        },
        _BOTH,
        _builder(_TWO_RATE),
    ),
    Learner(
        "actor-critic",
        "The delta rule through dopamine that cannot fall below zero, so losses teach less than "
        "gains.",
        _CHOOSING
        | {
            "learning_rate": _rate("Learning rate"),
            "background": Free(
                "Background dopamine: the largest negative error",
                ActorCritic().background,
                0.0,
                1.0,
                (0.1, 0.6),
                knee=0.2,
                reward_power=1,
                limits=(0.0, 1e12),
            ),
            "initial_weight": _initial(ActorCritic().initial_weight),
        },
        _BOTH,
        _builder(_ACTOR_CRITIC),
    ),
    Learner(
        "oculomotor-reduced",
        "A trial-level reduction of Dominey's rule: fixed steps up or down, with weight "
        "normalisation.",
        _CHOOSING
        | {
            "learning_rate": _rate("Twice the step up after a reward of 1", high=50.0),
            "forgetting_rate": _rate("Twice the step down after no reward", high=50.0),
            "initial_weight": _initial(0.5, low=1e-6),
        },
        (CHOICE,),
        _builder(_OCULOMOTOR),
    ),
)
