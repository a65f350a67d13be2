"""The likelihood of a subject's choices and responses under any learner.

Choices follow a softmax over the options on offer. A response is normal about gain x signal +
offset; the best gain, offset and noise have a closed form, so they are never searched for.
"""

import math
from typing import Any, NamedTuple

from caudate.core.arrays import Flags, Floats, Integers
from caudate.core.compiled import compiled
from caudate.fitting.learners.contract import History, learn, option_value, restart

GAIN, OFFSET, NOISE = range(3)
NO_SIGNAL = -1
# The columns of `sums`: the choices' negative log-likelihood, and moments of signal and response.
_NLL, _N, _S, _Y, _SS, _SY, _YY = range(7)
SUMS = 7


class Problem(NamedTuple):
    state: Any
    history: History
    slots: Integers  # condition, parameter: its place among the values
    theta: Floats  # condition, parameter
    scores_choices: bool
    signal: int
    readout_bounds: Floats  # (gain, offset, noise), (low, high)
    held_out: Flags  # by trial
    stop: Flags
    # Filled in by `evaluate`.
    sums: Floats  # (fitted, held out), moment
    readout: Floats
    held_out_nll: Floats


@compiled
def spread_values(problem: Problem, values: Floats) -> None:
    for condition in range(len(problem.theta)):
        for parameter in range(problem.theta.shape[1]):
            problem.theta[condition, parameter] = values[problem.slots[condition, parameter]]


@compiled
def slot_count(history: History) -> int:
    return history.offered.shape[1] or history.options


@compiled
def option_in(history: History, trial: int, slot: int) -> int:
    """The option on offer in this slot, or -1."""
    return history.offered[trial, slot] if history.offered.shape[1] else slot


@compiled
def softmax_terms(problem: Problem, trial: int, sharpness: float) -> tuple[float, float]:
    """The highest value on offer, and the offer's sum of exp(sharpness x (value - highest))."""
    h, state, cue = problem.history, problem.state, problem.history.cue[trial]
    if h.options == 2 and not h.offered.shape[1]:
        # The commonest case, without a branch that the processor could not predict.
        first, second = option_value(state, cue, 0), option_value(state, cue, 1)
        return max(first, second), 1.0 + math.exp(-sharpness * abs(first - second))
    best, total = -math.inf, 0.0
    for slot in range(slot_count(h)):
        option = option_in(h, trial, slot)
        if option >= 0:
            best = max(best, option_value(state, cue, option))
    for slot in range(slot_count(h)):
        option = option_in(h, trial, slot)
        if option >= 0:
            total += math.exp(sharpness * (option_value(state, cue, option) - best))
    return best, total


@compiled
def restart_if_due(problem: Problem, trial: int) -> None:
    h = problem.history
    if h.restarts[trial]:
        first = trial
        while h.choice[first] < 0 and first + 1 < len(h.choice) and not h.restarts[first + 1]:
            first += 1
        restart(
            problem.state,
            problem.theta[h.condition[first]],
            h.cue[first],
            max(h.choice[first], 0),
            h.reward[first],
        )


@compiled
def _add_moments(m: Floats, signal: float, response: float) -> None:
    m[_N] += 1.0
    m[_S] += signal
    m[_Y] += response
    m[_SS] += signal * signal
    m[_SY] += signal * response
    m[_YY] += response * response


@compiled
def _squares(m: Floats, gain: float, offset: float) -> float:
    cross = gain * (gain * m[_SS] - 2.0 * m[_SY] + 2.0 * offset * m[_S])
    return float(max(m[_YY] + cross + offset * (offset * m[_N] - 2.0 * m[_Y]), 0.0))


@compiled
def _within(value: float, bounds: Floats) -> float:
    return float(min(max(value, bounds[0]), bounds[1]))


@compiled
def _fit_readout(m: Floats, bounds: Floats, readout: Floats) -> None:
    """Least squares within a box."""
    variance = m[_SS] - m[_S] * m[_S] / m[_N]
    slope = (m[_SY] - m[_S] * m[_Y] / m[_N]) / variance if variance > 1e-10 * m[_SS] else 0.0
    gain = _within(slope, bounds[GAIN])
    wanted = (m[_Y] - gain * m[_S]) / m[_N]
    offset = _within(wanted, bounds[OFFSET])
    if offset != wanted and m[_SS] > 0.0:
        gain = _within((m[_SY] - offset * m[_S]) / m[_SS], bounds[GAIN])
    readout[GAIN], readout[OFFSET] = gain, offset
    readout[NOISE] = _within(math.sqrt(_squares(m, gain, offset) / m[_N]), bounds[NOISE])


@compiled
def _total(m: Floats, readout: Floats) -> float:
    if m[_N] == 0.0:
        return float(m[_NLL])
    variance = readout[NOISE] ** 2
    squares = _squares(m, readout[GAIN], readout[OFFSET])
    return float(m[_NLL] + 0.5 * (m[_N] * math.log(2.0 * math.pi * variance) + squares / variance))


@compiled
def evaluate(problem: Problem, values: Floats) -> float:
    """The negative log-likelihood of the trials not held out. The model learns from all."""
    h, sums = problem.history, problem.sums
    spread_values(problem, values)
    for moment in range(SUMS):
        sums[0, moment] = sums[1, moment] = 0.0
    # One logarithm serves many trials' denominators.
    surprise, denominators = 0.0, 1.0
    for trial in range(len(h.choice)):
        if problem.stop[0]:
            return math.inf
        restart_if_due(problem, trial)
        choice, theta, held_out = (
            h.choice[trial],
            problem.theta[h.condition[trial]],
            problem.held_out[trial],
        )
        if choice < 0:
            continue
        if problem.scores_choices:
            best, total = softmax_terms(problem, trial, theta[0])
            shortfall = theta[0] * (best - option_value(problem.state, h.cue[trial], choice))
            if held_out:
                sums[1, _NLL] += shortfall + math.log(total)
            else:
                surprise, denominators = surprise + shortfall, denominators * total
            if denominators > 1e200:
                surprise, denominators = surprise + math.log(denominators), 1.0
        signals = learn(problem.state, theta, h.cue[trial], choice, h.reward[trial])
        if problem.signal != NO_SIGNAL and not math.isnan(h.response[trial]):
            _add_moments(sums[int(held_out)], signals[problem.signal], h.response[trial])
    sums[0, _NLL] = surprise + math.log(denominators)

    if sums[0, _N] > 0.0:
        _fit_readout(sums[0], problem.readout_bounds, problem.readout)
    problem.held_out_nll[0] = _total(sums[1], problem.readout)
    nll = _total(sums[0], problem.readout)
    return nll if math.isfinite(nll) else math.inf


def signal_size(problem: Problem) -> float:
    """The root mean square of the signal at the last evaluation, or 1 if there was none."""
    return math.sqrt(problem.sums[0, _SS] / max(problem.sums[0, _N], 1.0)) or 1.0
