"""How each claim of Suri, Bargas and Arbib is measured."""

from functools import partial

import numpy as np

from caudate.core.arrays import Floats
from caudate.papers.claims import Measure
from caudate.papers.estimates import Estimate, bootstrap, exact, mean, percent
from caudate.papers.study import Study
from caudate.papers.suri import experiments as ex

_BLOCKED = ("blocked", ex.BLOCKED_SHOWINGS)
_LOW_SALIENCE = ("blue_salience", 0.02)
_LONG_COLOURS = ("colour_duration", 800)
_LAST = ex.TEST_TRIALS

_TOO_FEW_ACTS = (
    "Exploration feeds on novelty responses that the critic passes back to the striatal activity "
    "before an act. Without this link the model acts less often than the paper reports; no reading "
    "tried gives the published count and keeps the other rows."
)
_SALIENCE = (
    "Lowering blue's salience has only a small effect in every reading tried, even in a search "
    "weighted towards this result."
)
_REASONS = {
    "acts.no-feedback": _TOO_FEW_ACTS,
    "acts.no-thalamic-salience": _TOO_FEW_ACTS,
    "reaction.no-feedback": "Without feedback nothing speeds the first test act, and this variant "
    "acts less readily than the paper's, as its count of exploratory acts also shows.",
}


def _evoked_rate(condition: str, study: Study) -> Estimate:
    recording = ex.slice_recording(study, condition)
    return exact(
        float(recording["rate"].where(recording["current"] == recording["current"].max()).mean())
    )


def _acts(variant: str, study: Study) -> Estimate:
    return mean(ex.maze(study, variant).exploratory_acts)


def _correct(variant: str, trial: int, study: Study) -> Estimate:
    return percent(ex.maze(study, variant).correct[:, trial - 1])


def _reaction(variant: str, trial: int, study: Study) -> Estimate:
    return mean(ex.maze(study, variant).reaction_time[:, trial - 1])


def _curve(correct: Floats) -> Floats:
    made = ~np.isnan(correct)
    curve: Floats = (
        100
        * np.where(made, correct, 0).sum(axis=0)
        / np.where(made.any(axis=0), made.sum(axis=0), np.nan)
    )
    return curve


def _lowest(correct: Floats) -> Estimate:
    return bootstrap(lambda rows: _curve(rows).min(), correct)


def _dip(study: Study) -> Estimate:
    return bootstrap(
        lambda rows: _curve(rows)[0] - _curve(rows)[1:].min(),
        ex.maze(study, "standard").correct[:, :4],
    )


def _gain_in_trial_3(changed: Floats, standard: Floats, factor: float = 1.0) -> Estimate:
    """Over the experiments that both conditions have."""
    return mean(factor * (changed[: len(standard), 2] - standard[:, 2]))


MEASURES = {
    **{
        f"4.{name}": Measure(partial(_evoked_rate, name)) for name in ("control", "rest", "holding")
    },
    **{f"acts.{v}": Measure(partial(_acts, v), _REASONS.get(f"acts.{v}", "")) for v in ex.VARIANTS},
    **{f"planning.{v}": Measure(partial(_correct, v, 1)) for v in ex.VARIANTS},
    "planning.printed": Measure(
        partial(_correct, "printed", 1),
        "As printed, equation 13 feeds each prediction back only to itself. Nothing then links an "
        "act's predicted colour to the reward, so there is no planning.",
    ),
    "learned": Measure(partial(_correct, "standard", _LAST)),
    "u-shape": Measure(_dip),
    "below-chance": Measure(lambda s: _lowest(ex.maze(s, "no-feedback").correct[:, 1:10])),
    "no-learning": Measure(partial(_correct, "no-synaptic-learning", _LAST)),
    "faster": Measure(
        lambda s: _gain_in_trial_3(
            ex.maze(s, "no-membrane-effect").correct, ex.maze(s, "standard").correct, 100
        )
    ),
    **{
        f"reaction.{v}": Measure(partial(_reaction, v, 1), _REASONS.get(f"reaction.{v}", ""))
        for v in (
            "standard",
            "no-critic-learning",
            "no-feedback",
            "no-synaptic-learning",
            "no-membrane-effect",
        )
    },
    "reaction.late": Measure(partial(_reaction, "standard", _LAST)),
    "reaction.late-no-membrane-effect": Measure(
        partial(_reaction, "no-membrane-effect", _LAST),
        "Blue reaches the striatum one step late and the act ends that step, so this reading "
        "cannot react in less than two steps.",
    ),
    "blocked.planning": Measure(lambda s: percent(ex.maze(s, "standard", _BLOCKED).correct[:, 0])),
    "blocked.right": Measure(lambda s: mean(ex.blocked_weight_change(s).sel(act="right"))),
    "blocked.left": Measure(lambda s: mean(ex.blocked_weight_change(s).sel(act="left"))),
    "salience.accuracy": Measure(
        lambda s: _gain_in_trial_3(
            ex.maze(s, "standard", _LOW_SALIENCE).correct, ex.maze(s, "standard").correct, 100
        ),
        _SALIENCE,
    ),
    "salience.reaction": Measure(
        lambda s: _gain_in_trial_3(
            ex.maze(s, "standard", _LOW_SALIENCE).reaction_time,
            ex.maze(s, "standard").reaction_time,
        ),
        _SALIENCE,
    ),
    "long-stimuli": Measure(
        lambda s: _lowest(ex.maze(s, "no-feedback", _LONG_COLOURS).correct[:, :10])
    ),
    "7.novelty": Measure(lambda s: mean(ex.exploration_signals(s)["novelty_left"])),
    "7.green": Measure(lambda s: mean(ex.exploration_signals(s)["green_peak"])),
    "9.predicted": Measure(lambda s: mean(abs(ex.maze(s, "standard").reward_dopamine[:, -1]))),
    "omission": Measure(lambda s: exact(float(ex.omission(s)["lowest_dopamine"][0, -1]))),
}
