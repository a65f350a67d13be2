"""The numbers that stand for one point of a sweep."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from caudate.core.arrays import Flags, Floats
from caudate.core.results import per_trial_measures, phase_codes

_MOST_PHASES = 12


def summarise(result: xr.Dataset) -> dict[str, float]:
    """Means over runs with their standard errors: over all trials, then as `<phase>.<measure>`."""
    measures = per_trial_measures(result)
    codes, phases = phase_codes(result)
    scopes = {"": codes >= 0}
    if 1 < len(phases) <= _MOST_PHASES:
        scopes |= {f"{phase}.": codes == code for code, phase in enumerate(phases)}
    summary = {}
    for prefix, trials in scopes.items():
        for name, by_run in _by_run(measures, trials):
            values = by_run[~np.isnan(by_run)]
            if len(values):
                summary[prefix + name] = float(values.mean())
                summary[f"{prefix}{name}_sem"] = (
                    float(values.std(ddof=1) / math.sqrt(len(values)))
                    if len(values) > 1
                    else math.nan
                )
    return summary


def _by_run(measures: dict[str, Floats], trials: Flags) -> Iterator[tuple[str, Floats]]:
    yield "trials", trials.sum(axis=1, dtype=float)
    for name, values in measures.items():
        counted = trials & ~np.isnan(values)
        counts = counted.sum(axis=1)
        yield name, np.where(counted, values, 0.0).sum(axis=1) / np.where(counts, counts, np.nan)
        if name == "correct":
            yield (
                "first_correct",
                np.where(counts, values[np.arange(len(values)), counted.argmax(axis=1)], np.nan),
            )
