"""The association and sequence simulations of Dominey, Arbib and Joseph."""

from typing import Any

import numpy as np
import xarray as xr

import caudate as cd
from caudate.core.arrays import Floats
from caudate.papers.dominey.cell_types import CLASSES, classify
from caudate.papers.study import Study, experiment

# The row above the fixation point, from left to right, and its two outer places.
TARGET_ROW = [f"x{x:+}y+1" for x in range(-2, 3)]
TARGETS = {"left": TARGET_ROW[0], "right": TARGET_ROW[-1]}
NO_LEARNING = cd.Intervention(set={"learning_rate": 0, "forgetting_rate": 0})
MEMORY_MODEL = cd.Oculomotor(fixation_to_fef=0.1)
# The second half of the time for which the cue is alone, once the layers have settled.
CUE_ALONE = slice(200, 295)
FINAL_TRIALS = slice(701, 800)
_GENERALISATION_EPOCH = 65
_TABLE_3_TRIALS = 517
_QUICK_SEQUENCES = 3

ASSOCIATION_MODELS = {
    "standard": cd.Oculomotor(),
    "printed": cd.Oculomotor.preset("printed"),
    "no-modulation": cd.Oculomotor(dopamine_modulation=False),
    "no-penalty": cd.Oculomotor(forgetting_rate=0),
}
# Name: the model, the task's options, and the number of networks.
SEQUENCE_CONDITIONS: dict[str, tuple[cd.Oculomotor, dict[str, Any], int]] = {
    "standard": (cd.Oculomotor(), {}, 300),
    "fixed-rates": (cd.Oculomotor(), {"staged_rates": False}, 60),
    "phasic": (cd.Oculomotor(), {"presentation": "phasic"}, 60),
    "no-penalty": (cd.Oculomotor(forgetting_rate=0), {}, 60),
    "wide": (cd.Oculomotor.preset("wide"), {"timing": "even"}, 120),
    "wide-phasic": (cd.Oculomotor.preset("wide"), {"timing": "even", "presentation": "phasic"}, 60),
}


def by_epoch(result: xr.Dataset) -> Floats:
    """Percent correct by run and epoch. Repeats of a failed trial count as trials."""
    phases, correct = result["phase"].values[0], result["correct"].values
    return np.transpose(
        [100 * correct[:, phases == name].mean(axis=1) for name in dict.fromkeys(phases)]
    )


def _networks(study: Study) -> int:
    return study.size(400, 15)


@experiment
def visual(study: Study) -> xr.Dataset:
    return study.run(
        cd.Oculomotor.preset("printed"), cd.tasks.visual_saccade(), runs=_networks(study)
    )


@experiment
def association(study: Study, variant: str) -> xr.Dataset:
    """Table 1."""
    record = "caudate_at_go" if variant == "standard" else ()
    return study.run(
        ASSOCIATION_MODELS[variant], cd.tasks.cue_saccade(), runs=_networks(study), record=record
    )


@experiment
def reversal(study: Study) -> xr.Dataset:
    """Three epochs on the two cues of Figure 6, then four with their meanings swapped."""
    trained = study.run(cd.Oculomotor(), cd.tasks.cue_saccade(cues=2), runs=_networks(study))
    task = cd.tasks.cue_saccade(cues=2, reverse=True, epochs=4)
    return study.run(cd.Oculomotor(), task, resume=trained)


@experiment
def _memory_training(study: Study) -> xr.Dataset:
    return study.run(MEMORY_MODEL, cd.tasks.cue_saccade(cues=2), runs=_networks(study))


@experiment
def memory(study: Study) -> xr.Dataset:
    """Figure 9: after training on two cues, 20 trials with no targets and no learning."""
    task = cd.tasks.cue_saccade(cues=2, epochs=1, trials=20, memory=True, repeat_errors=False)
    return study.run(MEMORY_MODEL, task, resume=_memory_training(study), interventions=NO_LEARNING)


@experiment
def memory_traces(study: Study) -> xr.Dataset:
    """The first two of those trials, in the first 20 networks."""
    task = cd.tasks.cue_saccade(cues=2, epochs=1, trials=2, memory=True, repeat_errors=False)
    first = _memory_training(study).isel(run=slice(20))
    signals = ["caudate", "snr", "thalamus", "fef", "sc"]
    return study.run(MEMORY_MODEL, task, resume=first, interventions=NO_LEARNING, trace=signals)


def _pairs_task(targets: Any, epochs: int) -> cd.tasks.Task:
    return cd.tasks.cue_saccade(
        cues=2, epochs=epochs, trials=_GENERALISATION_EPOCH, targets=targets, order="random"
    )


@experiment
def pretraining(study: Study, targets: str, epochs: int) -> xr.Dataset:
    return study.run(cd.Oculomotor(), _pairs_task(targets, epochs), runs=_networks(study))


@experiment
def generalisation(study: Study, trained_on: str | None) -> xr.Dataset:
    """Table 2: an epoch on the four adjacent pairs of targets, with learning on."""
    if trained_on is None:
        return pretraining(study, "adjacent", 1)
    return study.run(
        cd.Oculomotor(), _pairs_task("adjacent", 1), resume=pretraining(study, trained_on, 3)
    )


@experiment
def cue_maps(study: Study, trained_on: str | None) -> xr.Dataset:
    """Figure 6, by run: IT, caudate and SNr while the rightward cue is alone."""
    # With the errors not repeated, the second trial shows cue 2.
    task = cd.tasks.cue_saccade(cues=2, epochs=1, trials=2, repeat_errors=False)
    if trained_on is None:
        start: dict[str, Any] = {"runs": _networks(study)}
    else:
        start = {"resume": pretraining(study, trained_on, 6 if trained_on == "all" else 3)}
    layers = ["context", "caudate", "snr"]
    result = study.run(
        cd.Oculomotor(), task, interventions=NO_LEARNING, trace=layers, at_trials=2, **start
    )
    traces = result[[f"{name}_trace" for name in layers]].rename(
        {f"{name}_trace": name for name in layers}
    )
    return (
        traces.sel(time=CUE_ALONE)
        .mean(["time", "recorded_trial"])
        .assign(weights=result["final_weights"])
    )


@experiment
def association_traces(study: Study) -> xr.Dataset:
    """Figure 7: the caudate through all of Table 1's trials, in the first network."""
    return study.run(cd.Oculomotor(), cd.tasks.cue_saccade(), trace="caudate").isel(run=0)


@experiment
def five_epochs(study: Study) -> xr.Dataset:
    """Table 3. Networks either learn or fail, so these medians need an especially large sample."""
    return study.run(
        cd.Oculomotor(),
        cd.tasks.sequence(),
        runs=study.size(900, _QUICK_SEQUENCES),
        stop_after=_TABLE_3_TRIALS,
    )


@experiment
def sequences(study: Study, condition: str) -> xr.Dataset:
    """All 800 trials. The standard condition carries on with the first of Table 3's networks."""
    model, options, networks = SEQUENCE_CONDITIONS[condition]
    task, runs, kept = (
        cd.tasks.sequence(**options),
        study.size(networks, _QUICK_SEQUENCES),
        ["phase", "cue", "correct"],
    )
    if condition != "standard":
        return study.run(model, task, runs=runs)[kept]
    begun = five_epochs(study).isel(run=slice(runs))
    return xr.concat([begun[kept], study.run(model, task, resume=begun)[kept]], "trial")


def final_score(study: Study, condition: str) -> Floats:
    correct = sequences(study, condition)["correct"].sel(trial=FINAL_TRIALS)
    return np.asarray(100 * correct.mean("trial"))


@experiment
def guided_traces(study: Study) -> xr.Dataset:
    """Table 4: PFC through the six sequences, late in the no-choice epoch.

    PFC's synapses do not learn, and in this epoch every network makes every saccade.
    """
    return study.run(
        cd.Oculomotor(),
        cd.tasks.sequence(),
        runs=study.size(60, 5),
        stop_after=78,
        trace=["context", "saccades"],
        at_trials=range(73, 79),
    )


@experiment
def trained_example(study: Study) -> xr.Dataset:
    """Figures 12 to 16: each sequence's last correct trial in the best of the first 20 networks."""
    chosen = int(final_score(study, "standard")[:20].argmax())
    trials = sequences(study, "standard").isel(run=chosen)
    correct = trials.where(trials["correct"] == 1, drop=True)
    last = {
        cue: int(trial)
        for cue, trial in zip(correct["cue"].values, correct["trial"].values, strict=True)
    }
    signals = ["context", "caudate", "saccades", "context_at_go"]
    result = study.run(
        cd.Oculomotor(),
        cd.tasks.sequence(),
        runs=chosen + 1,
        trace=signals,
        at_trials=list(last.values()),
    )
    network = result.isel(run=chosen).sel(recorded_trial=list(last.values()))
    network = network.assign_coords(sequence=("recorded_trial", list(last))).swap_dims(
        recorded_trial="sequence"
    )
    return network.sortby("sequence").assign_attrs(score=final_score(study, "standard")[chosen])


@experiment
def cell_shares(study: Study) -> xr.DataArray:
    """By network and class: the percentage of its active PFC cells."""
    result = guided_traces(study)
    shown = result["cue"].sel(trial=result["recorded_trial"]).values
    rates, saccades = result["context_trace"], result["saccades_trace"]
    classes = np.array(
        [classify(rates[run], saccades[run], shown[run]) for run in range(len(shown))]
    )
    counts = np.transpose([(classes == name).sum(axis=1) for name in CLASSES[:-1]])
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return xr.DataArray(shares, {"cell_class": list(CLASSES[:-1])}, ("run", "cell_class"))
