"""Sorting simulated PFC cells into the classes of Table 4.

The paper classed its cells by eye. These rules put numbers on its descriptions, and are tried in
order. A difference counts if it is at least 20 Hz, a fifth of a cell's range.

- not active: its mean rate is below 10 Hz in every window.
- visual-tonic: while the centre is fixated, its sustained rate after the first or the second target
  depends on the targets shown.
- context: while a target is fixated, its rate depends on which targets came before or are to come.
- signal-related: the onset of targets changes its rate, whichever they are.
- other: any other active cell.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from caudate.core.arrays import Floats

CLASSES = ("visual-tonic", "context", "signal-related", "other", "not active")
ACTIVE_HZ = 10.0
DIFFERENCE_HZ = 20.0
# In ms from the start of the trial: before any target, and from 200 ms after each of the first two.
_BASELINE, _SUSTAINED = slice(50, 95), (slice(300, 1295), slice(1500, 2495))
_FIXATION_MS = 100.0


def _fixation_rates(rates: xr.DataArray, saccades: xr.DataArray, rank: int) -> xr.DataArray:
    """The mean rate while the target of this saccade is alone at the fovea."""
    since = rates["time"] - rates["time"].where(saccades >= rank).min("time")
    return rates.where((since > 0) & (since <= _FIXATION_MS)).mean("time")


def _range(rates: Sequence[Floats] | Floats) -> Floats:
    spread: Floats = np.ptp(np.nan_to_num(rates), axis=0)
    return spread


def classify(
    rates: xr.DataArray,
    saccades: xr.DataArray,
    sequences: Sequence[str],
    difference: float = DIFFERENCE_HZ,
) -> list[str]:
    """Each cell's class, from `rates` (sequence, time, cell) and the running count of saccades."""
    baseline = rates.sel(time=_BASELINE).mean("time").to_numpy()
    sustained = np.array([rates.sel(time=window).mean("time") for window in _SUSTAINED])
    fixating = np.array([_fixation_rates(rates, saccades, rank) for rank in (1, 2, 3)])
    fixated = np.array([list(letters) for letters in sequences]).T
    tests = {
        "not active": np.nan_to_num([*sustained, *fixating, baseline]).max(axis=(0, 1)) < ACTIVE_HZ,
        "visual-tonic": np.max([_range(window) for window in sustained], axis=0) >= difference,
        "context": np.max([_range(fixating[fixated == t]) for t in np.unique(fixated)], axis=0)
        >= difference,
        "signal-related": abs(sustained - baseline).mean(axis=1).max(axis=0) >= difference,
    }
    return [str(name) for name in np.select(list(tests.values()), list(tests), "other")]
