"""The one compiled stepper that runs every task."""

import math
from typing import NamedTuple

import numpy as np

from caudate.core.arrays import Integers, Record, Records
from caudate.core.compiled import compiled
from caudate.core.seeding import Stream, below, uniform
from caudate.tasks.checks import OTHER_ACT
from caudate.tasks.machine import Task
from caudate.tasks.tables import RANDOM, SHUFFLED, Tables

NO_ACT = -1
_TIME_OUT = -1
# A trial's acts are the digits of one integer. Acts beyond what it can hold go unlisted.
_FULL_CHOICE = 2**53

CURSOR = np.dtype(
    [(name, "i8") for name in ("order", "position", "phase", "trial", "phase_trial", "answered")]
    + [(name, "i8") for name in ("dealt", "start", "state", "age", "quiet", "choice")]
    + [(name, "f8") for name in ("phase_time", "time", "clock", "reaction_time", "due", "reward")]
    + [(name, "i8") for name in ("responded", "wrong", "waiting", "again", "finished")]
)
TRIAL = np.dtype(
    {
        "names": ["choice", "reward", "reaction_time", "cue", "phase", "correct"],
        "formats": ["i8", "f8", "f8", "i4", "i2", "?"],
    },
    align=True,
)


class Rig(NamedTuple):
    """Where one run stands in its task."""

    cursor: Record
    deck: Integers
    stream: Stream


def new_cursors(tables: Tables, runs: int) -> tuple[Records, Integers]:
    """Cursors at the start of the task, and room for each run's deck of shuffled cues."""
    cursors = np.zeros(runs, CURSOR)
    cursors["order"] = np.arange(runs) % len(tables.phase_orders)
    cursors["phase"] = tables.phase_orders[cursors["order"], 0]
    return cursors, np.zeros((runs, tables.phases["starts"].max()), np.int64)


def choice_label(task: Task, choice: int) -> str:
    """The acts of a trial in order, such as "left>up"."""
    names = ["", *task.acts, OTHER_ACT]
    acts = []
    while choice:
        choice, digit = divmod(choice, len(names))
        acts.append(names[digit])
    return ">".join(reversed(acts))


@compiled
def begin_trial(task: Tables, rig: Rig) -> None:
    cursor = rig.cursor
    phase = task.phases[cursor.phase]
    if not cursor.again:
        cursor.start = phase.first_start + _deal(phase, rig)
    if not phase.carry_reaction_time:
        cursor.clock = 0.0
    cursor.choice = cursor.responded = cursor.wrong = cursor.waiting = cursor.quiet = 0
    cursor.time = cursor.due = cursor.reward = 0.0
    cursor.reaction_time = math.nan
    _enter(task, rig, task.start_state[cursor.start])


@compiled
def advance(task: Tables, rig: Rig, act: int) -> bool:
    """Finish the current step with the model's act, and say whether the trial is over."""
    cursor = rig.cursor
    here, end = cursor.state, len(task.states) - 1
    state = task.states[here]
    acted = act != NO_ACT and task.accepted[here, act]
    cursor.quiet = cursor.quiet + 1 if state.empty and cursor.due == 0.0 and not acted else 0
    cursor.reward += cursor.due
    cursor.due = 0.0
    cursor.age += 1
    cursor.time += state.step_ms
    if state.timed:
        cursor.clock += state.step_ms

    if acted:
        _note_act(task, cursor, act)
    elif cursor.age >= state.steps and state.asks:
        cursor.waiting = not state.withhold
        cursor.responded |= state.withhold
    if acted or cursor.age >= state.steps:
        _enter(task, rig, _follow(task, rig, here, act if acted else _TIME_OUT))
    if cursor.time >= task.trial_limit and cursor.state != end:
        cursor.state, cursor.waiting = end, True
    return bool(cursor.state == end and cursor.due == 0.0 and cursor.quiet >= task.closing_steps)


@compiled
def end_trial(task: Tables, rig: Rig, row: Record) -> None:
    """Write the trial's row, and move on to the next phase if this one is complete."""
    cursor = rig.cursor
    phase = task.phases[cursor.phase]
    failed = cursor.wrong or cursor.waiting
    row.phase, row.cue, row.choice = cursor.phase, task.start_cue[cursor.start], cursor.choice
    row.reward, row.reaction_time = cursor.reward, cursor.reaction_time
    row.correct = cursor.responded and not failed

    cursor.again = phase.repeat_errors and failed
    cursor.trial += 1
    cursor.phase_trial += 1
    cursor.phase_time += cursor.time
    if cursor.choice:
        cursor.answered += 1
        cursor.clock = 0.0
    if (
        cursor.phase_trial >= phase.trials
        or cursor.answered >= phase.answered
        or cursor.phase_time >= phase.duration
    ):
        _next_phase(task, cursor)


@compiled
def _next_phase(task: Tables, cursor: Record) -> None:
    cursor.phase_trial = cursor.answered = cursor.dealt = cursor.again = 0
    cursor.phase_time = cursor.clock = 0.0
    cursor.position += 1
    cursor.finished = cursor.position == len(task.phases)
    if not cursor.finished:
        cursor.phase = task.phase_orders[cursor.order, cursor.position]


@compiled
def _deal(phase: Record, rig: Rig) -> int:
    """Which of the phase's cues comes next."""
    count: int = phase.starts
    if count == 1:
        return 0
    if phase.order == RANDOM:
        return below(rig.stream, count)
    deck, top = rig.deck, rig.cursor.dealt
    rig.cursor.dealt = top + 1 if top + 1 < count else 0
    if top == 0:
        for card in range(count):
            deck[card] = card
    if phase.order == SHUFFLED:
        drawn = top + below(rig.stream, count - top)
        deck[top], deck[drawn] = deck[drawn], deck[top]
    return int(deck[top])


@compiled
def _note_act(task: Tables, cursor: Record, act: int) -> None:
    if cursor.choice == 0 and cursor.clock > 0.0:
        cursor.reaction_time = cursor.clock
    if cursor.choice < _FULL_CHOICE:
        cursor.choice = cursor.choice * (task.accepted.shape[1] + 1) + act + 1
    cursor.responded, cursor.waiting = True, False
    if not task.correct[cursor.state, act]:
        cursor.wrong = True


@compiled
def _follow(task: Tables, rig: Rig, state: int, way: int) -> int:
    branch = task.route[state, way]
    if task.branch_cumulative[branch] < 1.0:
        draw = uniform(rig.stream)
        while draw >= task.branch_cumulative[branch]:
            branch += 1
    return int(task.branch_state[branch])


@compiled
def _enter(task: Tables, rig: Rig, state: int) -> None:
    rig.cursor.due += task.states[state].reward
    while task.states[state].steps == 0:
        state = _follow(task, rig, state, _TIME_OUT)
        rig.cursor.due += task.states[state].reward
    rig.cursor.state, rig.cursor.age = state, 0
