"""Dopamine depletion, and three kinds of replacement, in a reversing bandit."""

import caudate as cd

task = cd.tasks.bandit(trials=400, reverse_every=50)
depletion = cd.Intervention(dopamine_scale=0.2, first_trial=101)
treatments = {
    "healthy": [],
    "depleted": [depletion],
    # A precursor lets the remaining cells release more, so most of their signal returns.
    "early-precursor": [depletion, cd.Intervention(dopamine_scale=4, first_trial=106)],
    # By now both values have sunk. The first arm tried recovers, and the other is seldom tried.
    "late-precursor": [depletion, cd.Intervention(dopamine_scale=4, first_trial=201)],
    # An agonist restores the level, but carries no news of reward.
    "agonist": [depletion, cd.Intervention(dopamine_clamp=0.5, first_trial=106)],
}

for name, interventions in treatments.items():
    result = cd.run(cd.ActorCritic(), task, runs=500, interventions=interventions)
    late = result.sel(trial=slice(301, 400))
    switches = (late.choice.values[:, 1:] != late.choice.values[:, :-1]).mean()
    print(f"{name:17}{late.correct.mean():.0%} correct, {switches:.0%} switches in the last 100")
    cd.plot.learning_curve(result, ["correct", "dopamine"]).savefig(f"{name}.png")
