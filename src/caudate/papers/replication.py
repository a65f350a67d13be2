"""`caudate.replicate`: recomputing the papers' claims."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from caudate.core.errors import DivergenceWarning, look_up
from caudate.core.executors import connected, wanted_check
from caudate.core.progress import Report, reporting
from caudate.engine.runner import Sampling
from caudate.papers.catalogue import PAPERS, Paper
from caudate.papers.claims import all_claims
from caudate.papers.study import Study

T = TypeVar("T")


def replicate(
    papers: str | Sequence[str] = (),
    *,
    seed: int = 0,
    quick: bool = False,
    scheduler: Any = None,
    progress: bool | Report = True,
) -> pd.DataFrame:
    """Recompute the claims of some papers, or of all five.

    Args:
        papers: Any of "trappenberg", "nakahara", "bar-gad", "suri" and "dominey".
        seed: Decides every random draw.
        quick: Use small samples. Their verdicts are a preview, not results to cite.
        scheduler: A Dask Client, or a scheduler's address; each paper is then one job.
        progress: As for `caudate.run`.

    Returns:
        A row per claim, indexed by its id, with the fields of claims.json.
    """
    judged = study_each(
        judge_claims, find_papers(papers), Sampling(seed=seed).seed, quick, scheduler, progress
    )
    return pd.DataFrame([claim for claims in judged for claim in claims]).set_index("id")


def find_papers(names: str | Sequence[str]) -> list[Paper]:
    wanted = [
        look_up("paper", name, PAPERS) for name in ([names] if isinstance(names, str) else names)
    ]
    return [paper for paper in PAPERS.values() if paper in wanted or not wanted]


def judge_claims(paper: Paper, study: Study) -> list[dict[str, Any]]:
    judged = []
    for claim in all_claims():
        if claim.paper == paper.name:
            study.announce(claim.id)
            judged.append(claim.judge(paper.part("claims").MEASURES, study))
    return judged


def _study(
    work: Callable[[Paper, Study], T], paper: Paper, seed: int, quick: bool, news: list[str]
) -> T:
    check = wanted_check()

    def report(subject: str) -> None:
        check()
        if subject and subject not in news:
            news.append(subject)

    return work(paper, Study(seed, quick, report))


def study_each(
    work: Callable[[Paper, Study], T],
    papers: Sequence[Paper],
    seed: int,
    quick: bool,
    scheduler: Any,
    progress: bool | Report,
) -> list[T]:
    """Papers go side by side, so that one's figures are drawn while another's networks run."""
    # Imported here, since two threads that import the same packages at once can deadlock.
    for paper in papers:
        paper.part("claims")
    news: list[str] = []
    claims = {claim.id for claim in all_claims() if PAPERS[claim.paper] in papers}

    def tell() -> None:
        report(
            f"Recomputing: {news[-1]}" if news else "Recomputing",
            len(claims.intersection(news)) / (len(claims) + 1),
        )

    # Networks that diverge stay in their samples, so there is nothing to warn of.
    quiet = warnings.catch_warnings(action="ignore", category=DivergenceWarning)
    with quiet, connected(None, scheduler) as executor, reporting(progress) as report:
        # The last paper takes the longest, so it starts first.
        jobs = [partial(_study, work, paper, seed, quick, news) for paper in reversed(papers)]
        return executor.results(jobs, tell)[::-1]
