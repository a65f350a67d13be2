"""`caudate.replicate`: recomputing the papers' claims."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from caudate.core.errors import look_up
from caudate.core.progress import Report, reporting
from caudate.engine.runner import Sampling
from caudate.papers.catalogue import PAPERS, Paper
from caudate.papers.claims import all_claims
from caudate.papers.study import Study


def replicate(
    papers: str | Sequence[str] = (),
    *,
    seed: int = 0,
    quick: bool = False,
    progress: bool | Report = True,
) -> pd.DataFrame:
    """Recompute the claims of some papers, or of all five.

    Args:
        papers: Any of "trappenberg", "nakahara", "bar-gad", "suri" and "dominey".
        seed: Decides every random draw.
        quick: Use small samples. Their verdicts are a preview, not results to cite.
        progress: As for `caudate.run`.

    Returns:
        A row per claim, indexed by its id, with the fields of claims.json.
    """
    with Replication.begin(papers, seed, quick, progress) as replication:
        return pd.DataFrame(replication.claims()).set_index("id")


class Replication:
    """A study of some papers that reports its progress."""

    def __init__(self, papers: Sequence[Paper], seed: int, quick: bool, report: Report) -> None:
        self.papers = papers
        self.study = Study(seed, quick, self._pass_on)
        self._report, self._subject, self._share_done = report, "", 0.0

    @classmethod
    @contextmanager
    def begin(
        cls, names: str | Sequence[str], seed: int, quick: bool, progress: bool | Report
    ) -> Iterator["Replication"]:
        wanted = [
            look_up("paper", name, PAPERS)
            for name in ([names] if isinstance(names, str) else names)
        ]
        papers = [paper for paper in PAPERS.values() if paper in wanted or not wanted]
        seed = Sampling(seed=seed).seed
        with reporting(progress) as report:
            yield cls(papers, seed, quick, report)

    def claims(self) -> list[dict[str, Any]]:
        claims = [
            (paper, c) for paper in self.papers for c in all_claims() if c.paper == paper.name
        ]
        judged = []
        for index, (paper, claim) in enumerate(claims):
            self.announce(f"Computing {claim.id}", index / len(claims))
            judged.append(claim.judge(paper.part("claims").MEASURES, self.study))
        return judged

    def announce(self, subject: str, share_done: float) -> None:
        self._subject, self._share_done = subject, share_done
        self._report(subject, share_done)

    def _pass_on(self, activity: str) -> None:
        self._report(
            activity if activity.startswith("Compiling") else self._subject, self._share_done
        )
