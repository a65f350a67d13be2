"""Conditions that the paper's proofs leave out, and whether simulation bears them out."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

import caudate as cd
from caudate.core.arrays import Flags
from caudate.papers.nakahara import experiments as ex
from caudate.papers.study import Study

_EARLY_SHARE = 0.5
# The share of the weights that a cue reaches if it fires only under the phasic dopamine.
_REACHED = _EARLY_SHARE / (1 + _EARLY_SHARE)


def _fires_late(neuron: cd.SelfOrganizing, specific: float) -> bool:
    return neuron.inhibition < (neuron.common_inputs + _REACHED * specific) * (1 + neuron.late_gain)


def _old_cue_gives_way(neuron: cd.SelfOrganizing) -> bool:
    return all(
        neuron.inhibition >= neuron.common_inputs + (1 - _REACHED) * old or _fires_late(neuron, new)
        for old, new in itertools.permutations(neuron.specific_inputs, 2)
    )


def _new_cue_fires_late(neuron: cd.SelfOrganizing) -> bool:
    return _fires_late(neuron, min(neuron.specific_inputs[1:]))


def _preferred_cue_fires_untuned(neuron: cd.SelfOrganizing) -> bool:
    return neuron.inhibition < neuron.common_inputs + neuron.specific_inputs[0] / 4


def _every_cue_returns(neuron: cd.SelfOrganizing) -> bool:
    return neuron.inhibition < neuron.common_inputs * (1 + neuron.late_gain / 4)


def _row(case: str, condition: str, met: list[bool], works: Flags) -> dict[str, Any]:
    groups = {"works where it is met": works[met], "works where it is not": works[~np.array(met)]}
    counts = {name: f"{group.sum()} of {len(group)}" for name, group in groups.items()}
    return {"case": case, "added condition": condition} | counts


def table(study: Study) -> pd.DataFrame:
    """Ours, not the paper's: conditions to add to its proofs, tried on the random parameter sets.

    The dynamics are averaged and settled. φ is the share of a trial under phasic dopamine, and
    N′ the specific inputs of the cues other than the preferred one.
    """
    flexible, conservative = (ex.theorem_neurons(study, name) for name in ex.MAIN_TYPES[:2])
    rows = [
        _row(
            "Theorem 1, φ = 0.5",
            "for all i ≠ j: λ ≥ M + Ni/(1 + φ) or λ < (M + Nj φ/(1 + φ))(1 + α′)",
            list(map(_old_cue_gives_way, flexible)),
            ex.theorem_holds(study, "flexible", _EARLY_SHARE, True),
        ),
        _row(
            "Theorem 2, φ = 0.5",
            "λ < (M + N′min φ/(1 + φ))(1 + α′)",
            list(map(_new_cue_fires_late, conservative)),
            ex.theorem_holds(study, "conservative", _EARLY_SHARE, True),
        ),
        _row(
            "Theorem 2, φ = 1, no initial tuning",
            "λ < M + N1/4",
            list(map(_preferred_cue_fires_untuned, conservative)),
            ex.theorem_holds(study, "conservative", 1.0, False),
        ),
        _row(
            "All cues answered in ADR after a 1DR block",
            "λ < M(1 + α′/4)",
            list(map(_every_cue_returns, ex.all_direction_neurons(study))),
            ex.answers_all_after_one_direction(study),
        ),
    ]
    return pd.DataFrame(rows)
