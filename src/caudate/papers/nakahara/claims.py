"""How each claim of Nakahara, Amari and Hikosaka is measured."""

from functools import partial

import numpy as np

from caudate.papers.claims import Measure
from caudate.papers.estimates import Estimate, exact, median, percent
from caudate.papers.nakahara import experiments as ex
from caudate.papers.study import Study

_HALF_TRIAL = (
    "The proof takes a newly rewarded cue to reach half of the weights. A cue that fires only "
    "under the phasic dopamine reaches a third, which leaves part of the printed region without "
    "the type."
)


def _least_shown(cell_types: tuple[str, ...], output: str, study: Study) -> Estimate:
    return min(
        percent(ex.shows_type(ex.four_blocks(study, cell_type, output), cell_type, ex.BLOCK))
        for cell_type in cell_types
    )


def _theorem(cell_type: str, early_share: float, study: Study) -> Estimate:
    return percent(ex.theorem_holds(study, cell_type, early_share, True))


def _trials_to_switch(study: Study) -> Estimate:
    """The trials until every response stays within a tenth of the largest change from its end."""
    course = ex.switch_course(study)
    distance = abs(course - course.isel(trial=-1)).max(["probe", "dopamine_phase"]).to_numpy()
    return exact(np.flatnonzero(distance >= 0.1 * distance[0])[-1] + 1)


def _smallest_advantage(study: Study) -> Estimate:
    advantages = ex.one_direction_advantage(study)
    return exact(advantages.min(), len(advantages))


def _coexisting_types(study: Study) -> Estimate:
    counts = [
        ex.regions(study, *plane).notnull().any(["gain", "bound"]).sum() for plane in ex.PLANES
    ]
    return exact(np.max(counts), len(counts))


def _cues_answered(study: Study) -> Estimate:
    result = ex.lowered_inhibition(study)
    cues = ex.last_thirds(result["cue"], ex.SETTLED_BLOCK)[:, -1]
    fires = np.all(
        [ex.last_thirds(result[name], ex.SETTLED_BLOCK)[:, -1] > 0.5 for name in ex.RESPONSES],
        axis=0,
    )
    return median(np.sum([(fires | (cues != cue)).all(axis=1) for cue in ex.CUES], axis=0))


MEASURES = {
    **{f"3a.{name}": Measure(partial(_least_shown, (name,), "step")) for name in ex.MAIN_TYPES},
    "3b.sigmoid": Measure(partial(_least_shown, ex.MAIN_TYPES, "sigmoid")),
    **{
        f"theorem{n}": Measure(partial(_theorem, name, 1.0))
        for n, name in enumerate(ex.MAIN_TYPES, 1)
    },
    "theorem1.phased": Measure(partial(_theorem, "flexible", 0.5), _HALF_TRIAL),
    "theorem2.phased": Measure(partial(_theorem, "conservative", 0.5), _HALF_TRIAL),
    "theorem3.phased": Measure(partial(_theorem, "reverse", 0.5)),
    "switch": Measure(_trials_to_switch),
    "adr": Measure(_smallest_advantage),
    "subtypes": Measure(
        partial(_least_shown, ("super-conservative", "reverse-conservative"), "step")
    ),
    "4.coexist": Measure(_coexisting_types),
    "low-inhibition": Measure(_cues_answered),
}
