"""The self-organizing neuron on recorded trials, with sigmoid output."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from caudate.core.arrays import Floats, Integers
from caudate.core.compiled import entry_point
from caudate.fitting.learners import contract
from caudate.fitting.learners.contract import RESPONSE, Free, History, Learner
from caudate.fitting.learners.hosting import Host, host, sensing
from caudate.models.self_organizing import kernel
from caudate.models.self_organizing.model import SelfOrganizing
from caudate.models.self_organizing.theory import ANSWERS
from caudate.models.trial_level import forget_cue, watch_cue

_USUAL = SelfOrganizing(output="sigmoid")
_PARAMETERS = {
    "inhibition": Free(
        "Inhibitory learning (λ)",
        _USUAL.inhibition,
        0.0,
        60.0,
        (7.0, 20.0),
        knee=10.0,
        limits=(0.0, 1e6),
    ),
    "early_gain": Free(
        "Effect of dopamine (α)",
        _USUAL.early_gain,
        -1.0,
        3.0,
        (-0.6, 1.4),
        knee=2.0,
        limits=(-1.0, 100.0),
    ),
    "preferred_inputs": Free(
        "Specific inputs of the preferred cue (N1)",
        10.0,
        10.0,
        150.0,
        (10.0, 80.0),
        knee=10.0,
        limits=(0.0, 1e6),
    ),
    "steepness": Free(
        "Steepness of the sigmoid (γ)", 0.3, 0.02, 5.0, (0.1, 1.0), knee=0.1, limits=(0.0, 1e4)
    ),
    "time_constant": Free(
        "Time constant in trials (τ)",
        _USUAL.time_constant,
        2.0,
        200.0,
        (10.0, 40.0),
        knee=5.0,
        limits=(0.01, 1e6),
    ),
    "late_ratio": Free(
        "Late dopamine as a share of early (α′/α)", 0.5, 0.0, 1.0, (0.2, 0.9), knee=1e3, held=True
    ),
}
_INHIBITION, _GAIN, _PREFERRED, _STEEPNESS, _TAU, _LATE = range(len(_PARAMETERS))
_COMMON_INPUTS = _USUAL.common_inputs
_PROBE_CUES, _PROBE_BLOCK = 4, 60
_LEAST_RESEMBLANCE = 0.5


class Neuron(NamedTuple):
    host: Host
    preferred: int


@contract.restart_for(Neuron)
def _restart(state: Neuron, theta: Floats, cue: int, choice: int, reward: float) -> None:
    v = state.host.variables
    for stimulus in range(len(v.tuning)):
        v.tuning[stimulus] = 1.0 / len(v.tuning)
    v.inhibition[0] = theta[_INHIBITION]


@contract.learn_for(Neuron)
def _learn(
    state: Neuron, theta: Floats, cue: int, choice: int, reward: float
) -> tuple[float, float, float]:
    h = state.host
    p, c, v, senses = h.parameters[0], h.constants, h.variables, sensing(h, cue, reward)
    p.inhibition, p.steepness, p.time_constant = theta[_INHIBITION], theta[_STEEPNESS], theta[_TAU]
    p.early_gain, p.late_gain = theta[_GAIN], theta[_GAIN] * theta[_LATE]
    c.overlap[state.preferred, state.preferred] = _COMMON_INPUTS + theta[_PREFERRED]
    forget_cue(p, c, v, senses)
    watch_cue(p, c, v, senses)
    kernel.end_trial(p, c, v, senses)
    return v.dopamine[0], (v.early_response[0] + v.late_response[0]) / 2.0, math.nan


def _build(history: History, largest: Mapping[str, float]) -> Neuron:
    """The preferred cue has the highest mean response; without responses it is the first."""
    means = pd.Series(history.response).groupby(history.cue).mean().dropna()
    return Neuron(host(_USUAL, history.cues, 100.0), int(means.idxmax()) if len(means) else 0)


@entry_point
def _responses(
    state: Neuron, theta: Floats, cues: Integers, rewards: Floats, responses: Floats
) -> None:
    contract.restart(state, theta, 0, 0, 0.0)
    for trial in range(len(cues)):
        responses[trial] = contract.learn(state, theta, cues[trial], 0, rewards[trial])[1]


def _describe(state: Neuron, theta: Floats, cues: list[str]) -> dict[str, Any]:
    """The type whose pattern the fitted neuron's most resembles, over the paper's four blocks.

    The theorems cannot say: they are for step output, and leave most parameter sets unclassified.
    """
    blocks, trials = np.array(list(itertools.product(range(_PROBE_CUES), range(_PROBE_BLOCK)))).T
    shown, responses = trials % _PROBE_CUES, np.empty(len(trials))
    _responses(
        Neuron(host(_USUAL, _PROBE_CUES, 100.0), 0),
        theta,
        shown,
        1.0 * (shown == blocks),
        responses,
    )
    late = trials >= 2 * _PROBE_BLOCK // 3
    resemblance = {"none": _LEAST_RESEMBLANCE}
    if np.ptp(responses[late]) > 1e-6:
        for name, answers in ANSWERS.items():
            resemblance[name] = np.corrcoef(
                answers(shown == blocks, shown == 0)[late], responses[late]
            )[0, 1]
    return {
        "cell_type": max(resemblance, key=resemblance.__getitem__),
        "preferred_cue": cues[state.preferred],
    }


LEARNER = Learner(
    "self-organizing",
    "The self-organizing neuron with sigmoid output; also names the cell's type.",
    _PARAMETERS,
    (RESPONSE,),
    _build,
    signals=("value",),
    starts=24,
    # A negative gain would pass a flexible cell off as a reverse one.
    least_gain=0.0,
    hidden_parameters=1,
    describe=_describe,
)
