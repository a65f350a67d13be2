"""The claims with their fixed bands, and the verdict on each."""

import csv
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from caudate.papers.estimates import Estimate
from caudate.papers.study import Study

REPRODUCED, NOT_REPRODUCED = "reproduced", "not reproduced"
QUICK_NOTICE = (
    "Quick run: the samples are small, so these verdicts are a preview and not results to cite."
)
GROUPS = ("Working readings", "Equations as printed", "Our extensions")


class Measure(NamedTuple):
    """How a claim is computed, and what is known about why it fails when it does."""

    compute: Callable[[Study], Estimate]
    if_missed: str = ""


@dataclass(frozen=True)
class Claim:
    id: str
    kind: str
    headline: bool
    preset: str
    source: str
    quantity: str
    published: str
    low: float | None
    high: float | None

    @property
    def paper(self) -> str:
        return self.id.partition(".")[0]

    def admits(self, low: float, high: float) -> bool:
        """Whether any value from low to high lies in the band. NaN never does."""
        floor = -math.inf if self.low is None else self.low
        return floor <= high and low <= (math.inf if self.high is None else self.high)

    def judge(self, measures: Mapping[str, Measure], study: Study) -> dict[str, Any]:
        """The claim as one object of claims.json."""
        measure = measures[self.id.partition(".")[2]]
        value, low, high, n = measure.compute(study)
        holds = self.admits(value, value)
        reason = "" if holds else measure.if_missed or self._default_reason(low, high)
        return vars(self) | {
            "paper": self.paper,
            "obtained": _finite(value),
            "interval": [_finite(low), _finite(high)],
            "n": n,
            "verdict": REPRODUCED if holds else NOT_REPRODUCED,
            "borderline": self.admits(low, high)
            and not (self.admits(low, low) and self.admits(high, high)),
            "reason": reason,
            "seed": study.seed,
            "quick": study.quick,
        }

    def _default_reason(self, low: float, high: float) -> str:
        if self.admits(low, high):
            return "The interval reaches into the band, so a sample of this size cannot settle it."
        return "No cause is known: this claim is expected to hold at the full sample size."


def group_of(claim: Mapping[str, Any]) -> str:
    """Only the first group counts as replication."""
    return GROUPS[2 if claim["kind"] == "extension" else 1 if claim["preset"] == "printed" else 0]


def tally(claims: Sequence[Mapping[str, Any]]) -> dict[str, tuple[int, int]]:
    """For each group, how many claims were reproduced and how many there are."""
    verdicts = {group: [c["verdict"] for c in claims if group_of(c) == group] for group in GROUPS}
    return {group: (found.count(REPRODUCED), len(found)) for group, found in verdicts.items()}


def band_text(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return f"≤ {high:g}" if low is None else f"≥ {low:g}"
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@cache
def all_claims() -> tuple[Claim, ...]:
    text = files("caudate.papers").joinpath("claims.csv").read_text(encoding="utf-8")
    rows: list[dict[str, Any]] = list(csv.DictReader(text.splitlines()))
    for row in rows:
        row["headline"] = row["headline"] == "yes"
        row |= {bound: float(row[bound]) if row[bound] else None for bound in ("low", "high")}
    return tuple(Claim(**row) for row in rows)


def published_number(claim_id: str) -> float | None:
    """The published value of a claim, if there is such a claim and its value is a number."""
    texts = (claim.published for claim in all_claims() if claim.id == claim_id)
    try:
        return float(next(texts, ""))
    except ValueError:
        return None
