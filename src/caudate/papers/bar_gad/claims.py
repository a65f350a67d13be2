"""How each claim of Bar-Gad, Ruppin and Bergman is measured."""

import numpy as np

from caudate.papers.bar_gad import experiments as ex
from caudate.papers.bar_gad.experiments import settled
from caudate.papers.claims import Measure
from caudate.papers.estimates import Estimate, median, percent
from caudate.papers.study import Study


def _final(study: Study, name: str, dense: bool = False) -> Estimate:
    return median(settled(ex.learning(study, "dense" if dense else "groups")[name]))


def _share_of_peak(study: Study, name: str) -> Estimate:
    curves = ex.learning(study, "groups")[name]
    return median(settled(curves) / curves.max("examples"))


def _spread_over_sets(study: Study) -> Estimate:
    errors = settled(ex.selective(study))
    return median(errors.max("set") - errors.min("set"))


def _selectivity(study: Study) -> Estimate:
    errors = settled(ex.selective(study), stage=2)
    return median(errors.isel(set=slice(1, None)).mean("set") - errors.isel(set=0))


def _growth_of_loss(study: Study) -> Estimate:
    intact, one, two, three = (settled(ex.lesions(study), stage) for stage in (1, 2, 3, 4))
    return median((three - two) - (one - intact))


def _recovery(study: Study) -> Estimate:
    errors = ex.lesions(study)
    falls = [
        errors.isel(examples=n * ex.WINDOWS_PER_STAGE, drop=True) - settled(errors, n + 1)
        for n in (1, 2, 3)
    ]
    return median(np.mean(falls, axis=0))


def _loss_from_depletion(study: Study) -> Estimate:
    depleted, control = (
        settled(ex.depletion(study, "working", r), stage=2) for r in (ex.DEPLETION, 0.0)
    )
    return median(depleted - control)


def _loss_from_pulses(study: Study) -> Estimate:
    pulsed, constant = (
        settled(ex.replacement(study, pulsed), stage=3).mean("set") for pulsed in (True, False)
    )
    return median(pulsed - constant)


MEASURES = {
    "2a.lateral": Measure(lambda s: _share_of_peak(s, "lateral")),
    "2b.settles": Measure(lambda s: _share_of_peak(s, "change")),
    "2c.correlation": Measure(lambda s: _final(s, "output_correlation")),
    "2d.error": Measure(lambda s: _final(s, "error")),
    "2c.dense": Measure(
        lambda s: _final(s, "output_correlation", dense=True),
        "The network finds the principal subspace, not the separate components. Its outputs "
        "decorrelate only when each source drives inputs of its own.",
    ),
    "3a.equal": Measure(
        _spread_over_sets,
        "No set is favoured on average, but four random sets are not equally easy to compress "
        "together: exact PCA leaves as wide a spread among them. The paper does not give its sets.",
    ),
    "3b.selective": Measure(_selectivity),
    "4a.hyperlinear": Measure(_growth_of_loss),
    "4a.recovery": Measure(_recovery),
    "4b.depletion": Measure(_loss_from_depletion),
    "4b.printed": Measure(
        lambda s: percent(np.isfinite(ex.depletion(s, "printed", ex.DEPLETION).isel(examples=-1))),
        "A negative r also reverses the normalising term of equation 2, so the weights grow "
        "without bound.",
    ),
    "pulsatile": Measure(
        _loss_from_pulses,
        "Random pulses do erase the preference for rewarded patterns, but a constant level erases "
        "it equally. The paper asserts this without a simulation.",
    ),
}
