"""A learner trial by trial: following the animal's history, or making its own."""

import math
from typing import NamedTuple

import numpy as np

from caudate.core.arrays import Floats, Integers
from caudate.core.compiled import compiled, entry_point
from caudate.core.seeding import Stream, below, uniform
from caudate.fitting.learners.contract import SIGNALS, History, learn, option_value
from caudate.fitting.likelihood import (
    Problem,
    option_in,
    restart_if_due,
    slot_count,
    softmax_terms,
    spread_values,
)

# A choice that the animal did not make pays as one of this many nearest on either side that it did.
_NEIGHBOURS = 2


class Course(NamedTuple):
    """By trial. Values and probabilities are those before the choice; NaN where there are none."""

    choice: Integers
    reward: Floats
    values: Floats  # trial, option
    probabilities: Floats  # trial, option
    signals: Floats  # trial, signal


class Schedule(NamedTuple):
    """What each choice would have paid, as far as the table shows."""

    payoffs: Floats  # trial, slot; or with no columns
    # The answered trials, sorted by what they have in common and then by time.
    keys: Integers
    rewards: Floats
    least_reward: float
    situation: Integers  # by trial: the same for trials with one cue and no restart between
    stream: Stream


def follow(problem: Problem, values: Floats) -> Course:
    empty = np.empty(0, np.int64)
    return _play(
        problem,
        values,
        Schedule(np.empty((0, 0)), empty, np.empty(0), 0.0, empty, np.zeros(4, np.uint64)),
        False,
    )


def simulate(problem: Problem, values: Floats, payoffs: Floats, stream: Stream) -> Course:
    """The model's own choices. Cues, offers, restarts and missed trials are the animal's."""
    h = problem.history
    situation = np.unique(h.restarts.cumsum() * h.cues + h.cue, return_inverse=True)[1].astype(
        np.int64
    )
    answered = np.flatnonzero(h.choice >= 0)
    keys = (situation[answered] * h.options + h.choice[answered]) * len(h.choice) + answered
    order = np.argsort(keys)
    rewards = h.reward[answered][order]
    schedule = Schedule(payoffs, keys[order], rewards, float(rewards.min()), situation, stream)
    return _play(problem, values, schedule, problem.scores_choices)


def _play(problem: Problem, values: Floats, schedule: Schedule, chooses: bool) -> Course:
    h = problem.history
    by_option = np.full((2, len(h.choice), h.options if problem.scores_choices else 0), np.nan)
    course = Course(
        h.choice.copy(),
        h.reward.copy(),
        by_option[0],
        by_option[1],
        np.full((len(h.choice), len(SIGNALS)), np.nan),
    )
    _play_trials(problem, values, schedule, chooses, course)
    return course


@entry_point
def _play_trials(
    problem: Problem, parameters: Floats, schedule: Schedule, chooses: bool, course: Course
) -> None:
    h = problem.history
    spread_values(problem, parameters)
    for trial in range(len(h.choice)):
        restart_if_due(problem, trial)
        theta = problem.theta[h.condition[trial]]
        if problem.scores_choices:
            slot = _weigh_options(problem, trial, theta[0], course, uniform(schedule.stream))
            if chooses and h.choice[trial] >= 0:
                course.choice[trial] = option_in(h, trial, slot)
                course.reward[trial] = _pay(h, schedule, trial, slot)
        if h.choice[trial] >= 0:
            signals = learn(
                problem.state, theta, h.cue[trial], course.choice[trial], course.reward[trial]
            )
            for i, signal in enumerate(signals):
                course.signals[trial, i] = signal


@compiled
def _weigh_options(
    problem: Problem, trial: int, sharpness: float, course: Course, draw: float
) -> int:
    """Record the values and probabilities, and return the slot in which the draw falls."""
    h, values = problem.history, course.values[trial]
    best, total = softmax_terms(problem, trial, sharpness)
    for option in range(h.options):
        values[option] = option_value(problem.state, h.cue[trial], option)
        course.probabilities[trial, option] = 0.0
    drawn = 0
    for slot in range(slot_count(h)):
        option = option_in(h, trial, slot)
        if option >= 0:
            chance = math.exp(sharpness * (values[option] - best)) / total
            course.probabilities[trial, option] += chance
            if draw >= 0.0:
                drawn, draw = slot, draw - chance
    return drawn


@compiled
def _first_at_least(keys: Integers, key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@compiled
def _pay(h: History, schedule: Schedule, trial: int, slot: int) -> float:
    option, trials = option_in(h, trial, slot), len(h.choice)
    if schedule.payoffs.shape[1]:
        return float(schedule.payoffs[trial, slot])
    if option == h.choice[trial]:
        return float(h.reward[trial])
    group = (schedule.situation[trial] * h.options + option) * trials
    near = _first_at_least(schedule.keys, group + trial)
    first = max(_first_at_least(schedule.keys, group), near - _NEIGHBOURS)
    last = min(_first_at_least(schedule.keys, group + trials), near + _NEIGHBOURS)
    if last == first:
        # The animal never tried it here, most likely because it pays least.
        return schedule.least_reward
    return float(schedule.rewards[first + below(schedule.stream, last - first)])
