import numpy as np
import pytest

import caudate as cd
from caudate.tasks import Phase, State, Task

STATES = {
    "light": State(show="light", duration=300, then="food"),
    "both": State(show=["light", "tone"], duration=300, then="food"),
    "tone-then-light": State(show="tone", duration=300, then="light-alone"),
    "light-alone": State(show="light", duration=300, then="no-food"),
    "tone-alone": State(show="tone", duration=300, then="no-food"),
    "food": State(duration=100, reward=1),
    "no-food": State(duration=100),
}


def last_trial(model, *stages):
    used, names = {}, [start for start, _ in stages]
    while names:
        if (name := names.pop()) != "end":
            used[name] = STATES[name]
            names += STATES[name].then
    phases = [Phase(name=start, cues=start, trials=trials) for start, trials in stages]
    task = Task(name="pavlov", stimuli=["light", "tone"], states=used, phases=phases)
    return cd.run(model, task, trace=["dopamine", "prediction"]).isel(run=0, trial=-1)


def test_without_feedback_it_converges_to_the_discounted_reward():
    trial = last_trial(cd.ExtendedTD(feedback=0), ("light", 300))
    predicted = trial.prediction_trace.sel(event="reward")
    np.testing.assert_allclose(predicted[:5], [0, 0.98**2, 0.98, 1, 0], atol=1e-9)
    assert trial.cue_dopamine == pytest.approx(0.98**3)
    assert trial.reward_dopamine == pytest.approx(0, abs=1e-9)


def test_dopamine_dips_when_the_reward_was_due():
    trial = last_trial(cd.ExtendedTD(), ("light", 100), ("light-alone", 1))
    assert trial.dopamine_trace.idxmin("time") == 400
    assert trial.lowest_dopamine == pytest.approx(-1, abs=0.01)


def test_a_trained_cue_blocks_a_new_one():
    blocked = last_trial(cd.ExtendedTD(), ("light", 100), ("both", 100), ("tone-alone", 1))
    control = last_trial(cd.ExtendedTD(), ("both", 100), ("tone-alone", 1))
    assert control.cue_dopamine > 0.3
    assert abs(blocked.cue_dopamine) < 0.2 * control.cue_dopamine


def test_sensory_preconditioning_needs_feedback():
    stages = ("tone-then-light", 100), ("light", 100), ("tone-alone", 1)
    assert last_trial(cd.ExtendedTD(), *stages).cue_dopamine > 0.5
    assert abs(last_trial(cd.ExtendedTD(feedback=0), *stages).cue_dopamine) < 0.01


def test_a_gap_is_bridged_only_with_stimulus_memory():
    task = cd.tasks.conditioning(gap=1000, trials=200)
    forgetful, lasting = (cd.run(cd.ExtendedTD(stimulus_memory=ms), task) for ms in (0, 1000))
    assert forgetful.reward_dopamine[0, -1] == pytest.approx(1, abs=0.01)
    assert lasting.reward_dopamine[0, -1] == pytest.approx(0, abs=0.01)
