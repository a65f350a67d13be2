"""The Extended TD critic on recorded trials: each is a cue that lasts until its reward."""

from collections.abc import Mapping
from typing import NamedTuple

from caudate.core.arrays import Floats
from caudate.core.compiled import compiled, compiled_apart
from caudate.core.padded import clear
from caudate.fitting.learners.contract import (
    RESPONSE,
    SIGNALS,
    Free,
    History,
    Learner,
    learn_for,
    restart_for,
)
from caudate.fitting.learners.hosting import Host, host, sensing
from caudate.models.extended_td import kernel
from caudate.models.extended_td.model import ExtendedTD

_PAPER = ExtendedTD()
_PARAMETERS = {
    "critic_rate": Free("Learning rate", _PAPER.critic_rate, 0.0, 1.0, (0.05, 0.8), knee=0.05),
    "discount": Free("Discount per 100 ms", _PAPER.discount, 0.0, 1.0, (0.8, 1.0), knee=1e3),
    "trace_decay": Free(
        "Share of a trace left after 100 ms",
        _PAPER.trace_decay,
        0.0,
        1.0,
        (0.1, 0.9),
        knee=1e3,
        held=True,
    ),
    "feedback": Free(
        "Gain of prediction feedback; the paper's 0.8 is unstable for long cues",
        0.0,
        0.0,
        1.0,
        (0.0, 0.9),
        knee=1e3,
        held=True,
    ),
    "novelty": Free(
        "Initial weight of a cue's onset", _PAPER.novelty, 0.0, 1.0, (0.0, 0.5), knee=0.1, held=True
    ),
    "delay": Free(
        "Time from cue to reward, in ms",
        300.0,
        100.0,
        60_000.0,
        (100.0, 1e3),
        knee=1e3,
        held=True,
        structural=True,
    ),
    "pretraining": Free(
        "Times that the first trial was lived before",
        0.0,
        0.0,
        1e5,
        (0.0, 1.0),
        knee=1e3,
        held=True,
        structural=True,
    ),
}
_RATE, _DISCOUNT, _TRACE_DECAY, _FEEDBACK, _NOVELTY, _DELAY, _PRETRAINING = range(len(_PARAMETERS))


class Critic(NamedTuple):
    host: Host
    options: int


@compiled
def _steps(delay: float) -> int:
    return int(delay / kernel.STEP_MS + 0.5)


@compiled_apart
def _trial(h: Host, theta: Floats, stimulus: int, reward: float) -> tuple[float, float, float]:
    p, c, v = h.parameters[0], h.constants, h.variables
    p.critic_rate, p.discount = theta[_RATE], theta[_DISCOUNT]
    p.trace_decay, p.feedback = theta[_TRACE_DECAY], theta[_FEEDBACK]
    delay, value, outcome = _steps(theta[_DELAY]), 0.0, 0.0
    kernel.begin_trial(p, c, v, sensing(h, -1, 0.0))
    for step in range(delay + 3):
        kernel.step(
            p, c, v, sensing(h, stimulus if step < delay else -1, reward if step == delay else 0.0)
        )
        # The critic sees everything a step late.
        if step == 1:
            value = v.prediction[len(c.salience)]
        if step == delay + 1:
            outcome = v.dopamine[0]
    return outcome, value, v.cue_dopamine[0]


@restart_for(Critic)
def _restart(state: Critic, theta: Floats, cue: int, choice: int, reward: float) -> None:
    h = state.host
    clear(h.block)
    stimuli = len(h.constants.salience)
    for stimulus in range(stimuli):
        h.variables.critic_weights[h.constants.first_component[stimulus], stimuli] = theta[_NOVELTY]
    for _ in range(int(theta[_PRETRAINING])):
        _trial(h, theta, cue * state.options + choice, reward)


@learn_for(Critic)
def _learn(
    state: Critic, theta: Floats, cue: int, choice: int, reward: float
) -> tuple[float, float, float]:
    return _trial(state.host, theta, cue * state.options + choice, reward)


def _build(history: History, largest: Mapping[str, float]) -> Critic:
    # The limit on predictions is for rewards near 1, and must not clip larger ones.
    limit = _PAPER.prediction_limit * max(1.0, float(abs(history.reward).max()))
    model = _PAPER.replace(prediction_limit=min(limit, 1e9))
    duration = _steps(largest["delay"]) * kernel.STEP_MS
    return Critic(host(model, history.cues * history.options, duration), history.options)


LEARNER = Learner(
    "extended-td",
    "The Extended TD critic, run in 100 ms steps from each cue to its reward.",
    _PARAMETERS,
    (RESPONSE,),
    _build,
    signals=SIGNALS,
)
