"""Dopamine depletion, and two kinds of replacement, in a reversing bandit."""

import caudate as cd

task = cd.tasks.bandit(trials=300, reverse_every=50)
depletion = cd.Intervention(dopamine_scale=0.2, first_trial=101)
treatments = {
    "healthy": [],
    "depleted": [depletion],
    # A precursor lets the remaining cells release more, so their signal returns.
    "precursor": [depletion, cd.Intervention(dopamine_scale=5, first_trial=201)],
    # An agonist restores the level, but carries no news of reward.
    "agonist": [depletion, cd.Intervention(dopamine_clamp=0.5, first_trial=201)],
}

for name, interventions in treatments.items():
    result = cd.run(cd.ActorCritic(), task, runs=500, interventions=interventions)
    print(
        f"{name:10}{result.correct.sel(trial=slice(251, 300)).mean():.0%} correct in the last block"
    )
    cd.plot.learning_curve(result, ["correct", "dopamine"]).savefig(f"{name}.png")
