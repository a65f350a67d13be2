"""The slice and T-maze experiments of Suri, Bargas and Arbib."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import caudate as cd
from caudate.core.arrays import Flags, Floats
from caudate.papers.study import Study, experiment

TEST_TRIALS = 19
BLOCKED_SHOWINGS = 10
VARIANTS = {
    "standard": None,
    "no-novelty": "novelty",
    "no-critic-learning": "critic_rate",
    "no-feedback": "feedback",
    "no-thalamic-salience": "thalamic_salience",
    "no-synaptic-learning": "synaptic_rate",
    "no-membrane-effect": "membrane_gain",
    "no-state-modulation": "state_modulation",
}
# Name: the holding current in nA, and the agonist.
SLICE_CONDITIONS = {
    "control": (0.0, 0.0),
    "rest": (0.0, 0.1),
    "holding-control": (0.9, 0.0),
    "holding": (0.9, 0.1),
}
_BATCH = 1_000
# These have a claim within about two standard errors of its band's edge at 4,000 experiments.
_NEAR_AN_EDGE = ("no-synaptic-learning", "no-membrane-effect")


class Maze(NamedTuple):
    """By run and answered test trial. A run that stalled has NaN for the trials it never made."""

    exploratory_acts: Floats
    correct: Floats
    reaction_time: Floats
    reward_dopamine: Floats


def planner(variant: str) -> cd.Planner:
    if variant == "printed":
        return cd.Planner(feedback_across_events=False)
    removed = VARIANTS[variant]
    return cd.Planner.preset("working", **({removed: 0} if removed else {}))


def answered(result: xr.Dataset, phase: str) -> Flags:
    acted: Flags = (result["phase"].values == phase) & (result["choice"].values != "")
    return acted


def _score(result: xr.Dataset) -> Maze:
    tested = answered(result, "test")
    places = np.nonzero(tested)[0], tested.cumsum(axis=1)[tested] - 1

    def by_test_trial(name: str) -> Floats:
        values = np.full((len(tested), TEST_TRIALS), np.nan)
        values[places] = result[name].values[tested]
        return values

    return Maze(answered(result, "exploration").sum(axis=1), *map(by_test_trial, Maze._fields[1:]))


def _experiments(study: Study, variant: str = "standard") -> int:
    # A little over 4,000, so that at least that many reach the last test trial.
    return study.size(12_000 if variant in _NEAR_AN_EDGE else 4_200, 300)


@experiment
def maze(study: Study, variant: str, *options: tuple[str, Any]) -> Maze:
    """Table 4 and Figures 10 and 11."""
    return _score(
        study.run(
            planner(variant), cd.tasks.t_maze(**dict(options)), runs=_experiments(study, variant)
        )
    )


@experiment
def blocked_weight_change(study: Study) -> xr.DataArray:
    """By run and act: the change of the corticostriatal weight while acts are prevented."""
    task = cd.tasks.t_maze(blocked=BLOCKED_SHOWINGS, patience=1)
    result = study.run(cd.Planner(), task, runs=_experiments(study), record="weights")
    fed = xr.DataArray((result["phase"].values == "rewarded").argmax(axis=1), dims="run")
    weights = result["weights"].sel(input="blue").drop_vars("trial")
    return weights.isel(trial=fed + BLOCKED_SHOWINGS) - weights.isel(trial=fed)


@experiment
def exploration_signals(study: Study) -> dict[str, Floats]:
    """Figure 7, by run: how far the novelty response fades, and how well green is predicted."""
    task = cd.tasks.t_maze(patience=1)
    faded, green = [], []
    for seed in study.seeds(study.size(4, 1)):
        runs = study.size(_BATCH, 100)
        result = study.run(
            cd.Planner(), task, runs=runs, seed=seed, trace=["dopamine", "prediction"]
        )
        turns = answered(result, "exploration") & (result["choice"].values == "right")
        dopamine, predicted = (
            result["dopamine_trace"].values,
            result["prediction_trace"].sel(event="green").values,
        )
        for run, trials in enumerate(map(np.flatnonzero, turns)):
            first, last = (
                _colour_response(dopamine[run, trials[i]]) if len(trials) else np.nan
                for i in (0, -1)
            )
            faded.append(last / first)
            green.append(np.nanmax(predicted[run, trials[-1]]) if len(trials) else np.nan)
    return {"novelty_left": np.array(faded), "green_peak": np.array(green)}


def _colour_response(dopamine: Floats) -> Any:
    """The peak over a trial's last three steps, in which the critic represents the colour."""
    return dopamine[~np.isnan(dopamine)][-3:].max()


@experiment
def slice_recording(study: Study, condition: str) -> xr.Dataset:
    """Figure 4: 300 ms steps to 1.3 nA every 10 s. Returns the second around the one at 30 s."""
    holding, agonist = SLICE_CONDITIONS[condition]
    period = np.full(100, holding)
    period[-7:-4] = 1.3
    recording = cd.InVitroNeuron().inject(np.tile(period, 4), agonist).isel(time=slice(-10, None))
    return recording.assign_coords(time=recording["time"] - recording["time"][3])


@experiment
def omission(study: Study) -> xr.Dataset:
    return study.run(cd.ExtendedTD(), cd.tasks.conditioning(protocol="omission"))


@experiment
def example(study: Study) -> xr.Dataset:
    """Figures 7 to 9: every signal of the first run that plans and learns like the paper's.

    It must turn both ways in exploration, and be correct in test trials 1 and 19.
    """
    signals = [
        "events",
        "prediction",
        "prediction_error",
        "dopamine",
        "representation",
        "eligibility",
    ]
    signals += ["potential", "membrane_effect", "weights", "cortex", "critic_weights"]
    result = study.run(cd.Planner(), cd.tasks.t_maze(patience=100), runs=20, trace=signals)
    turns = [
        (answered(result, "exploration") & (result["choice"].values == act)).any(axis=1)
        for act in ("left", "right")
    ]
    typical = np.all([*turns, *(_score(result).correct[:, [0, -1]] == 1).T], axis=0)
    return result.isel(run=int(typical.argmax())).copy(deep=True)
