import re

import numpy as np
import pytest
from scipy import stats
from support import ROOT

import caudate as cd
from caudate.papers import estimates
from caudate.papers.catalogue import PAPERS
from caudate.papers.claims import all_claims
from caudate.papers.dominey.cell_types import classify
from caudate.papers.nakahara import conditions
from caudate.papers.replication import judge_claims
from caudate.papers.study import Study

NOT_REPRODUCED = {
    "trappenberg": {"3c.printed", "adr.suppressed"},
    "nakahara": {"theorem1.phased", "theorem2.phased"},
    "bar-gad": {"2c.dense", "3a.equal", "4b.printed", "pulsatile"},
    "suri": {
        "acts.no-feedback", "acts.no-thalamic-salience", "planning.printed", "reaction.no-feedback",
        "reaction.late-no-membrane-effect", "salience.accuracy", "salience.reaction",
    },
    "dominey": {
        "table1.printed", "modulation", "sequence.final", "sequence.fixed-rates", "sequence.phasic",
        "table4.visual-tonic", "table4.context",
    },
}  # fmt: skip
# Another processor's rounding can tip these over, as another seed can.
AT_THE_EDGE = ["dominey.table3.e4", "dominey.wide.reliable"]
LEAST_SAMPLE = {"trappenberg": 20, "nakahara": 24, "bar-gad": 20, "suri": 4000, "dominey": 60}
DETERMINISTIC = {
    "nakahara.switch",
    "nakahara.4.coexist",
    "suri.4.control",
    "suri.4.rest",
    "suri.4.holding",
    "suri.omission",
}


@pytest.mark.parametrize(
    "paper", [pytest.param(name, marks=[pytest.mark.slow] * (name == "dominey")) for name in PAPERS]
)
def test_the_verdicts_at_full_size(paper):
    claims = cd.replicate(paper, progress=False)
    excused = claims.index.isin(AT_THE_EDGE) & claims.borderline
    missed = claims[(claims.verdict != "reproduced") & ~excused]
    assert {name.partition(".")[2] for name in missed.index} == NOT_REPRODUCED[paper]
    assert not missed.headline.any()
    assert not missed.reason.str.contains("No cause is known|cannot settle").any()
    in_band = claims.obtained.between(
        claims.low.astype(float).fillna(-np.inf), claims.high.astype(float).fillna(np.inf)
    )
    assert (in_band == (claims.verdict == "reproduced")).all()
    assert (claims.n.drop(DETERMINISTIC, errors="ignore") >= LEAST_SAMPLE[paper]).all()
    assert all(
        low <= value <= high
        for value, (low, high) in zip(claims.obtained, claims.interval, strict=True)
    )


def test_domineys_reproduced_claims_hold_at_the_least_sample():
    class Least(Study):
        def size(self, full, quick):
            return min(full, LEAST_SAMPLE["dominey"])

    study, measures = Least(seed=0, quick=False), PAPERS["dominey"].part("claims").MEASURES
    for claim in all_claims():
        if claim.paper == "dominey" and claim.id.partition(".")[2] not in NOT_REPRODUCED["dominey"]:
            judged = claim.judge(measures, study)
            excused = judged["borderline"] and not claim.headline
            assert judged["verdict"] == "reproduced" or excused, judged


def test_every_claim_has_a_measure_and_every_measure_a_claim():
    measured = {
        f"{name}.{claim}"
        for name, paper in PAPERS.items()
        for claim in paper.part("claims").MEASURES
    }
    assert measured == {claim.id for claim in all_claims()}
    assert (len(measured), sum(claim.headline for claim in all_claims())) == (108, 30)


class WithDopamineFlipped(Study):
    def run(self, model, task, interventions=(), **options):
        given = [interventions] if isinstance(interventions, cd.Intervention) else interventions
        return super().run(
            model, task, interventions=[*given, cd.Intervention(dopamine_scale=-1)], **options
        )


@pytest.mark.filterwarnings("ignore::caudate.DivergenceWarning")
@pytest.mark.parametrize(
    "name",
    [
        "trappenberg.2a.rewarded",
        "nakahara.3a.flexible",
        "nakahara.theorem3",
        "bar-gad.2d.error",
        "suri.planning.standard",
        "suri.learned",
        "dominey.table1.e3",
    ],
)
def test_a_broken_model_turns_its_verdict(name):
    claim = next(claim for claim in all_claims() if claim.id == name)
    measures = PAPERS[claim.paper].part("claims").MEASURES
    verdicts = [
        claim.judge(measures, kind(seed=0, quick=True))["verdict"]
        for kind in (Study, WithDopamineFlipped)
    ]
    assert verdicts == ["reproduced", "not reproduced"]


def test_an_experiment_that_claims_share_runs_once():
    requests = []

    class Counting(Study):
        def run(self, model, task, **options):
            requests.append((model, task.model_dump_json(), str(options)))
            return super().run(model, task, **options)

    judge_claims(PAPERS["suri"], Counting(seed=0, quick=True))
    assert len(set(requests)) == len(requests) < 20


def test_intervals_agree_with_scipys():
    sample = np.random.default_rng(0).exponential(size=60)
    assert estimates.mean(sample)[1:3] == pytest.approx(
        tuple(stats.ttest_1samp(sample, 0).confidence_interval())
    )
    assert estimates.median(sample)[1:3] == pytest.approx(
        tuple(stats.quantile_test(sample).confidence_interval())
    )
    wilson = stats.binomtest(int((sample > 1).sum()), 60).proportion_ci(method="wilson")
    assert estimates.percent(sample > 1)[1:3] == pytest.approx(
        (100 * wilson.low, 100 * wilson.high)
    )
    assert estimates.bootstrap(np.mean, sample)[1:3] == pytest.approx(
        estimates.mean(sample)[1:3], abs=0.06
    )


def test_the_classifier_names_cells_built_to_each_description():
    import xarray as xr

    sequences, time = ["LRU", "LUR", "RLU", "RUL", "ULR", "URL"], np.arange(0, 3200, 5)
    saccades = np.digitize(time, [2650, 2850, 3050])
    cells = [
        [
            (time > 100) & (time < 2650) & (name[0] == "L"),
            (saccades == 1) & (name[0] == "U"),
            (time > 100) & (time < 2650),
            np.array([count > 0 and name[count - 1] == "U" for count in saccades]),
            time < 0,
        ]
        for name in sequences
    ]
    rates = xr.DataArray(
        80.0 * np.transpose(cells, (0, 2, 1)), {"time": time}, ("sequence", "time", "cell")
    )
    found = classify(
        rates,
        xr.DataArray(np.tile(saccades, (6, 1)), {"time": time}, ("sequence", "time")),
        sequences,
    )
    assert found == ["visual-tonic", "context", "signal-related", "other", "not active"]


def test_the_manual_lists_the_same_misses():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "models").iterdir())
    expected = {f"{paper}.{name}" for paper, names in NOT_REPRODUCED.items() for name in names}
    assert set(re.findall(r"^\| `(\S+)`: ", text, re.M)) == expected


def test_the_conditions_added_to_nakaharas_proofs_suffice_and_matter():
    class Larger(Study):
        def size(self, full, quick):
            return 60

    for *_, met, not_met in conditions.table(Larger(seed=0, quick=True)).to_numpy():
        works, of = map(int, met.split(" of "))
        assert works == of > 0
        works, of = map(int, not_met.split(" of "))
        assert works < of
