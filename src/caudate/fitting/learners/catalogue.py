"""The models that can be fitted, by name."""

from collections.abc import Sequence

from caudate.core.errors import InputError, look_up
from caudate.fitting.learners import critic, neuron, values
from caudate.fitting.learners.contract import Learner

LEARNERS = {learner.name: learner for learner in (*values.LEARNERS, critic.LEARNER, neuron.LEARNER)}
_INSTEAD = {
    "oculomotor": "its trial-level reduction is called oculomotor-reduced",
    "planner": "its critic can, as extended-td",
    "rddr": "use reduce on population activity",
}


def find_learners(names: str | Sequence[str]) -> list[Learner]:
    """From a list of names, or from one text with commas between them."""
    wanted = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
    for name in wanted:
        if not isinstance(name, str):
            raise InputError(f"give the models by name, such as 'delta-rule', not {name!r}")
        if name in _INSTEAD:
            raise InputError(f"{name} has no likelihood for recorded trials; {_INSTEAD[name]}")
    if not wanted:
        raise InputError("no model was given")
    return [look_up("model", name, LEARNERS) for name in dict.fromkeys(wanted)]
