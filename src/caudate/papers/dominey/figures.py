"""Tables 1 to 4 of Dominey, Arbib and Joseph, and the list of their figures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from caudate.papers.dominey import association_figures, sequence_figures
from caudate.papers.dominey import experiments as ex
from caudate.papers.dominey.experiments import by_epoch
from caudate.papers.drawing import Drawing, Tabulation, quartiles_text
from caudate.papers.study import Study


def _beside(
    heading: str, published: Mapping[str, int], obtained: Sequence[ArrayLike]
) -> pd.DataFrame:
    columns = {heading: list(published), "Published": list(published.values())}
    return pd.DataFrame(columns | {"Obtained": [quartiles_text(runs) for runs in obtained]})


def table_1(study: Study) -> pd.DataFrame:
    """Percent correct on four cues: the median over networks, with its quartiles."""
    return _beside(
        "Epoch",
        {"E1": 72, "E2": 92, "E3": 100},
        list(by_epoch(ex.association(study, "standard")).T),
    )


def table_2(study: Study) -> pd.DataFrame:
    """Percent correct in training, and on new pairs of targets: the median, with its quartiles."""
    published = {"Varied: GL1": 75, "Varied: GL2": 91, "Varied: GL3": 91, "Varied: test": 79}
    published |= {
        "Fixed: NGL1": 86,
        "Fixed: NGL2": 100,
        "Fixed: NGL3": 100,
        "Fixed: test": 5,
        "Untrained: test": 45,
    }
    results = [
        r
        for on in ("apart", "fixed")
        for r in (ex.pretraining(study, on, 3), ex.generalisation(study, on))
    ]
    scores = np.hstack([by_epoch(result) for result in (*results, ex.generalisation(study, None))])
    return _beside("Training and epoch", published, list(scores.T))


def table_3(study: Study) -> pd.DataFrame:
    """Percent correct sequences: the median, with its quartiles.

    The paper's E6 is six trials long; ours is the six that follow E5.
    """
    result = ex.sequences(study, "standard")
    sixth = result["correct"].values[:, result["phase"].values[0] == "epoch-6"][:, :6]
    published = {"E1": 100, "E2": 40, "E3": 71, "E4": 70, "E5": 80, "E6": 100}
    return _beside(
        "Epoch", published, [*by_epoch(ex.five_epochs(study)).T, 100 * sixth.mean(axis=1)]
    )


def table_4(study: Study) -> pd.DataFrame:
    """Percent of active PFC cells in each class: the median over networks, with its quartiles."""
    published = {"visual-tonic": 35, "context": 39, "signal-related": 14, "other": 14}
    return _beside(
        "Class", published, [ex.cell_shares(study).sel(cell_class=name) for name in published]
    )


FIGURES: dict[str, Drawing] = {
    "6": association_figures.figure_6,
    "7": association_figures.figure_7,
    "9": association_figures.figure_9,
    "12": sequence_figures.figure_12,
    "13": sequence_figures.figure_13,
    "14": sequence_figures.figure_14,
    "15": sequence_figures.figure_15,
    "16": sequence_figures.figure_16,
    "scores": sequence_figures.final_scores,
}
TABLES: dict[str, Tabulation] = {"1": table_1, "2": table_2, "3": table_3, "4": table_4}
