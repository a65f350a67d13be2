import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from support import model_draws, starting_weights
from transcriptions.bar_gad import Network, normals

import caudate as cd
from caudate.tasks import Phase, State, Stimulus, Task


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"activity": "one-step"}, {"solve": False}),
        ({"sign_limits": False}, {"limits": False}),
        ({"bounded": False}, {"bounded": False}),
        ({"striatum": 11, "outputs": 9}, {}),
    ],
)
def test_agrees_with_the_transcription(ours, theirs):
    model, task = cd.RDDR(learning_rate=2e-3, **ours), cd.tasks.patterns(trials=700, inputs=19)
    depletion = cd.Intervention(dopamine_clamp=-0.1, first_trial=651)
    result = cd.run(model, task, seed=2, interventions=depletion).isel(run=0)
    start = starting_weights(model, task, 2, 0, learning_rate=0)
    network = Network(start["striatal_weights"], start["pallidal_weights"], 2e-3, **theirs)
    draws, mixing = model_draws(2, 0), np.array(task.stimuli["set-1"].mixing)
    errors = [
        network.present(normals(draws, 4) @ mixing, 1 if n < 650 else -0.1) for n in range(700)
    ]
    np.testing.assert_allclose(result.error, errors, rtol=1e-6)
    names = "striatal_weights", "striatal_lateral", "pallidal_weights", "pallidal_lateral"
    for name, expected in zip(names, (network.w, network.a, network.u, network.b), strict=True):
        np.testing.assert_allclose(result[f"final_{name}"], expected, atol=1e-8)
    assert abs(network.b).max() > 0.01


def test_the_solve_survives_a_vanishing_pivot():
    task = cd.tasks.patterns(trials=1)
    model = cd.RDDR(striatum=3, outputs=2, learning_rate=0)
    start = cd.run(model, task)
    lateral = -np.array([[0, 1, 0.2], [1, 0, 0.7], [0.3, 0.9, 0]])
    start.final_striatal_lateral[0] = lateral
    trial = cd.run(model, task, resume=start, record=["cortex", "striatum"]).isel(run=0, trial=0)
    drive = trial.final_striatal_weights.values @ trial.cortex.values
    np.testing.assert_allclose(trial.striatum, np.linalg.solve(np.eye(3) - lateral, drive))


def test_compresses_digits_nearly_as_well_as_pca():
    digits = load_digits().data / 16
    task = Task(
        name="digits",
        stimuli={"digit": Stimulus(examples=digits)},
        states={"show": State(show="digit", duration=100, reward=1)},
        phases=[Phase(name="training", cues="show", trials=200_000)],
    )
    final = cd.run(cd.RDDR(striatum=16, outputs=8), task).isel(run=0)
    to_striatum = np.linalg.solve(
        np.eye(16) - final.final_striatal_lateral.values, final.final_striatal_weights.values
    )
    transfer = np.linalg.solve(
        np.eye(8) - final.final_pallidal_lateral.values,
        final.final_pallidal_weights.values @ to_striatum,
    )
    centred = digits - digits.mean(axis=0)
    error = ((centred - centred @ transfer.T @ transfer) ** 2).sum() / (centred**2).sum()
    assert 0 < error - (1 - PCA(8).fit(digits).explained_variance_ratio_.sum()) < 0.02


def test_without_lateral_learning_the_outputs_stay_alike():
    result = cd.run(
        cd.RDDR(lateral_learning=False),
        cd.tasks.patterns(trials=30_000, graded=True),
        record="pallidum",
    )
    assert (result.final_pallidal_lateral == 0).all()
    assert np.corrcoef(result.pallidum[0, -2000:].T).min() > 0.99
