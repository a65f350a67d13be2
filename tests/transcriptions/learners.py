"""The choice models' likelihoods, one trial at a time."""

import numpy as np


def delta_rule(values, choice, reward, learning_rate):
    values[choice] += learning_rate * (reward - values[choice])


def two_rate(values, choice, reward, positive_rate, negative_rate):
    error = reward - values[choice]
    values[choice] += (positive_rate if error > 0 else negative_rate) * error


def actor_critic(values, choice, reward, learning_rate, background):
    values[choice] += learning_rate * (max(background + reward - values[choice], 0) - background)


def oculomotor(values, choice, reward, learning_rate, forgetting_rate):
    total = values.sum()
    values[choice] = max(values[choice] + (learning_rate if reward else -forgetting_rate) / 2, 0)
    values *= total / values.sum()


RULES = {
    "delta-rule": delta_rule,
    "two-rate": two_rate,
    "actor-critic": actor_critic,
    "oculomotor-reduced": oculomotor,
}


def choice_probabilities(
    model, choices, rewards, inverse_temperature, cues=None, offers=None, options=2, **rates
):
    """Of each trial's choice; NaN where it is negative, which marks a missed trial."""
    cues = np.zeros(len(choices), int) if cues is None else cues
    table = np.full((max(cues) + 1, 25), 0.0 if model == "actor-critic" else 0.5)
    found = np.full(len(choices), np.nan)
    for t, (cue, choice, reward) in enumerate(zip(cues, choices, rewards, strict=True)):
        if choice >= 0:
            offered = table[cue, np.arange(options) if offers is None else offers[t]]
            found[t] = 1 / np.exp(inverse_temperature * (offered - table[cue, choice])).sum()
            RULES[model](table[cue], choice, reward, **rates)
    return found


def bandit_subject(generator, learning_rate, inverse_temperature, trials=1000, missed=0.15):
    """Choices and rewards of a delta rule on an 80/20 bandit that reverses every 50 trials."""
    values, choices, rewards = np.full(2, 0.5), np.full(trials, -1), np.zeros(trials)
    for t, (absent, pick, luck) in enumerate(generator.random((trials, 3))):
        if absent >= missed:
            choices[t] = pick < 1 / (1 + np.exp(inverse_temperature * (values[0] - values[1])))
            rewards[t] = luck < (0.8 if choices[t] == t // 50 % 2 else 0.2)
            delta_rule(values, choices[t], rewards[t], learning_rate)
    return choices, rewards
