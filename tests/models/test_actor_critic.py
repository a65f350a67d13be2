import numpy as np
import pytest
from support import model_draws

import caudate as cd


def test_acquisition_and_extinction_follow_the_closed_forms():
    task = cd.tasks.one_direction(blocks=(1, 2), trials=80, order="cyclic", reward=2)
    shown = cd.table(cd.run(cd.ActorCritic(), task)).query("cue == 'cue-1'")
    n = np.arange(20)
    np.testing.assert_allclose(shown.prediction[:20], 2 * (1 - 0.8**n))
    np.testing.assert_allclose(shown.dopamine[:20], 0.5 + 2 * 0.8**n)
    unlearning = shown.prediction.to_numpy()[20:]
    expected = np.where(unlearning > 0.5, unlearning - 0.2 * 0.5, 0.8 * unlearning)
    np.testing.assert_allclose(unlearning[1:], expected[:-1])
    assert unlearning[-1] < 0.5 < unlearning[0]


def test_critics_share_the_reward_by_their_rates():
    rates, start = np.array([0.2, 0.1, 0.05]), np.array([0.3, 0.0, 0.1])
    model = cd.ActorCritic(critics=3, synapse_rates=rates[:, None], synapse_weights=start[:, None])
    result = cd.run(model, cd.tasks.one_direction(blocks=1, cues=1, trials=200, reward=2))
    np.testing.assert_allclose(
        result.final_weights[0, :, 0], start + rates * (2 - start.sum()) / rates.sum()
    )


@pytest.mark.parametrize("reversal", ["output", "both", "rate"])
def test_agrees_with_the_transcription(reversal):
    model = cd.ActorCritic(
        overlap=0.5,
        critics=2,
        actors=1,
        reverse_actors=1,
        reversal=reversal,
        initial_weight=0.1,
        critic_weight=0.7,
    )
    task = cd.tasks.one_direction(blocks=(2, 0, 4), order="random", other_reward=0.25)
    result = cd.run(model, task, seed=5).isel(run=0)
    w = np.full((4, 6), 0.1)
    for trial, (cue, r) in enumerate(zip(result.cue.values, result.reward.values, strict=True)):
        x = np.array([{0: 1, 1: 0.5}.get(abs(i - int(cue[-1])), 0) for i in range(6)])  # 4
        y = np.array([*(w[:3] @ x), w[3] @ (x if reversal == "rate" else 1 - x)])  # 1
        dopamine = max(0.5 + r - 0.7 * y[:2].sum(), 0)  # 2
        w += (
            0.2
            * (dopamine - 0.5)
            * np.array([x, x, x, {"output": x, "both": 1 - x, "rate": -x}[reversal]])
        )  # 3
        np.testing.assert_allclose(result.response.values[trial], y, atol=1e-12)
        assert result.dopamine.values[trial] == pytest.approx(dopamine, abs=1e-12)
    assert set(result.reward.values) == {0.25, 1}


def test_choices_agree_with_the_transcription():
    task = cd.tasks.bandit(probabilities=(0.8, 0.2, 0.5))
    result = cd.run(cd.ActorCritic(background=0.3), task, seed=6).isel(run=0)
    values, draws = np.zeros(3), model_draws(6, 0)
    for choice, reward in zip(result.choice.values, result.reward.values, strict=True):
        odds = np.exp(5 * values)
        arm = np.searchsorted(np.cumsum(odds / odds.sum()), draws.random())
        assert choice == f"arm-{arm + 1}"
        values[arm] += 0.2 * max(reward - values[arm], -0.3)
    np.testing.assert_allclose(result.final_weights[1:, 0], values)


@pytest.mark.parametrize(
    "task",
    [cd.tasks.cue_action(cues=5, acts=4), cd.tasks.two_step(reverse_every=0, common=0.9)],
    ids=lambda task: task.name,
)
def test_learns_choice_tasks(task):
    correct = cd.run(cd.ActorCritic(inverse_temperature=8), task, runs=100).correct
    assert correct[:, :5].mean() < 0.5 < 0.6 < correct[:, -50:].mean()
