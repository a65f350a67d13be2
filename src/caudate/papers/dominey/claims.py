"""How each claim of Dominey, Arbib and Joseph is measured."""

from functools import partial

import numpy as np
import pandas as pd

from caudate.papers.claims import Measure
from caudate.papers.dominey import experiments as ex
from caudate.papers.dominey.experiments import by_epoch
from caudate.papers.estimates import Estimate, median, percent
from caudate.papers.study import Study

_CLASSIFIER = (
    "The paper classed one network's cells by eye. By our fixed rules most active cells are "
    "already selective while the targets are shown, which makes them visual-tonic and leaves few "
    "to be context cells. A stricter threshold does not restore the published balance."
)


def _table_1(variant: str, epoch: int, study: Study) -> Estimate:
    return median(by_epoch(ex.association(study, variant))[:, epoch - 1])


def _table_2(trained_on: str | None, study: Study) -> Estimate:
    return median(by_epoch(ex.generalisation(study, trained_on))[:, 0])


def _table_3(epoch: int, study: Study) -> Estimate:
    return median(by_epoch(ex.five_epochs(study))[:, epoch - 1])


def _table_4(cell_class: str, study: Study) -> Estimate:
    return median(ex.cell_shares(study).sel(cell_class=cell_class))


def _final(condition: str, study: Study) -> Estimate:
    return median(ex.final_score(study, condition))


def _gain_from_modulation(study: Study) -> Estimate:
    modulated, unmodulated = (
        by_epoch(ex.association(study, v)).mean(axis=1) for v in ("standard", "no-modulation")
    )
    return median(modulated - unmodulated)


def _caudate_predicts(study: Study) -> Estimate:
    result = ex.association(study, "standard")
    first = result.isel(trial=result["phase"].values[0] == "epoch-1")
    left, right = (first["caudate_at_go"].sel(place=place).values for place in ex.TARGETS.values())
    named = np.select([left > right, right > left], list(ex.TARGETS), "neither")
    return median(100 * (named == first["choice"].values).mean(axis=1))


def _gradient(study: Study) -> Estimate:
    """Spearman's correlation; a flat row has none."""
    row = pd.DataFrame(ex.cue_maps(study, "all")["caudate"].sel(place=ex.TARGET_ROW).values)
    ranks = row.rank(axis=1).to_numpy() - (len(ex.TARGET_ROW) + 1) / 2
    columns = np.arange(len(ex.TARGET_ROW)) - (len(ex.TARGET_ROW) - 1) / 2
    scale = np.sqrt((ranks**2).sum(axis=1) * (columns**2).sum())
    return median(ranks @ columns / np.where(scale > 0, scale, 1))


MEASURES = {
    "visual": Measure(lambda s: median(by_epoch(ex.visual(s))[:, 0])),
    **{f"table1.e{epoch}": Measure(partial(_table_1, "standard", epoch)) for epoch in (1, 2, 3)},
    "table1.printed": Measure(
        partial(_table_1, "printed", 3),
        "Once equation 4.1 cuts the gain from FEF to caudate, a target no longer overcomes the "
        "nigra, so an untrained network makes no saccade and has nothing to learn from.",
    ),
    "modulation": Measure(
        _gain_from_modulation,
        "Equation 10 acts only once the caudate saturates, which takes most of the three epochs. "
        "The benefit grows with overtraining, and the paper does not say when it was measured.",
    ),
    "reversal.perseverates": Measure(lambda s: median(by_epoch(ex.reversal(s))[:, 0])),
    "reversal.relearns": Measure(lambda s: median(by_epoch(ex.reversal(s))[:, 3])),
    "7.predicts": Measure(_caudate_predicts),
    "9.memory": Measure(lambda s: median(by_epoch(ex.memory(s))[:, 0])),
    "table2.varied": Measure(partial(_table_2, "apart")),
    "table2.fixed": Measure(partial(_table_2, "fixed")),
    "table2.naive": Measure(partial(_table_2, None)),
    "6.gradient": Measure(_gradient),
    **{f"table3.e{epoch}": Measure(partial(_table_3, epoch)) for epoch in (1, 2, 3, 4, 5)},
    "sequence.final": Measure(
        partial(_final, "standard"),
        "Networks either learn or fail, and the paper shows one that learned. Twenty-five PFC "
        "cells often barely separate two sequences with the same first target; 100 cells do.",
    ),
    "sequence.fixed-rates": Measure(
        partial(_final, "fixed-rates"),
        "At a fixed rate, performance stays unsteady. Rewarded updates for one sequence probably "
        "disturb others whose PFC patterns overlap it.",
    ),
    "sequence.phasic": Measure(
        partial(_final, "phasic"),
        "Twenty-five PFC cells do not hold the order of brief targets well enough. The one variant "
        "found that comes close spoils the tonic task; 100 cells do both.",
    ),
    "no-penalty.association": Measure(partial(_table_1, "no-penalty", 3)),
    "no-penalty.sequence": Measure(partial(_final, "no-penalty")),
    "table4.visual-tonic": Measure(partial(_table_4, "visual-tonic"), _CLASSIFIER),
    "table4.context": Measure(partial(_table_4, "context"), _CLASSIFIER),
    "wide.final": Measure(partial(_final, "wide")),
    "wide.phasic": Measure(partial(_final, "wide-phasic")),
    "wide.reliable": Measure(lambda s: percent(ex.final_score(s, "wide") > 85)),
}
