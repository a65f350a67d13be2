"""Fitting one model to one subject."""

import math
from typing import Any

import numpy as np

from caudate.core.arrays import Flags, Floats
from caudate.fitting.learners.contract import CHOICE, RESPONSE
from caudate.fitting.likelihood import OFFSET
from caudate.fitting.search import search
from caudate.fitting.settings import READOUT
from caudate.fitting.specification import Specification
from caudate.fitting.subjects import Subject
from caudate.fitting.uncertainty import parameter_interval, readout_interval

_AT_BOUND = 1e-6
# Each fold of the cross-validation gets this share of the starts.
_FOLD_STARTS = 0.375


class Estimation:
    """The starts come from the seed alone, so a subject's fit does not depend on the others."""

    def __init__(
        self,
        specification: Specification,
        subject: Subject,
        seed: int,
        starts: int | None,
        stop: Flags,
    ) -> None:
        self._specification, self._subject, self._stop = specification, subject, stop
        self.space = specification.space(subject)
        self.trials = int(specification.scored(subject).sum())
        self.starts = self._draw_starts(
            np.random.default_rng(seed), starts or specification.learner.starts
        )

    def _draw_starts(self, generator: np.random.Generator, count: int) -> Floats:
        """Two Latin hypercubes, dealt in turn: over typical values, and over the whole space."""
        typical = np.reshape(
            [self._specification.entries[i].typical for i in self.space.places], (-1, 2)
        )
        starts = np.empty((count, len(typical)))
        for part in (starts[::2], starts[1::2]):
            ranks = generator.permuted(np.indices(part.shape)[0], axis=0)
            part[:] = (ranks + generator.random(part.shape)) / max(len(part), 1)
        low, high = self.space.position(typical.T)
        starts[::2] = low + starts[::2] * (high - low)
        return starts

    def row(self, intervals: bool = False) -> dict[str, Any]:
        """The subject's row of a fit."""
        specification, subject = self._specification, self._subject
        row: dict[str, Any] = {
            "model": specification.learner.name,
            "subject": subject.name,
            "n_trials": self.trials,
        }
        if not self.trials:
            return row | {"flags": "no scored trials"}
        problem = specification.problem(subject, self._stop)
        peak = search(problem, self.space, specification.defaults, self.starts)
        readout = problem.readout.copy()
        measured = (
            RESPONSE in specification.targets and not np.isnan(subject.history.response).all()
        )
        free_readout = [
            i for i, (low, high) in enumerate(problem.readout_bounds) if measured and low < high
        ]
        free = len(self.space.places) + len(free_readout) + specification.learner.hidden_parameters
        row |= {
            "nll": peak.nll,
            "aic": 2 * peak.nll + 2 * free,
            "bic": 2 * peak.nll + free * math.log(self.trials),
            "n_parameters": free,
        }
        row |= {specification.entries[i].name: peak.values[i] for i in specification.used(subject)}
        shift = subject.mean_response * (np.arange(len(READOUT)) == OFFSET)
        row |= dict(zip(READOUT, readout + shift, strict=True)) if measured else {}
        commonest = np.bincount(problem.history.condition).argmax()
        row |= specification.learner.describe(
            problem.state, peak.values[specification.slots[commonest]], subject.cues
        )

        names = [specification.entries[i].name for i in self.space.places]
        flags = [] if peak.converged else ["not converged"]
        flags += [
            f"{name} at bound"
            for name, x in zip(names, peak.position, strict=True)
            if min(x, 1 - x) < _AT_BOUND
        ]
        flags += [
            f"{READOUT[i]} at bound"
            for i in free_readout
            if readout[i] in problem.readout_bounds[i]
        ]
        if intervals and math.isfinite(peak.nll):
            for i, name in enumerate(names):
                interval = parameter_interval(problem, self.space, peak, i, self.trials)
                row[f"{name}_low"], row[f"{name}_high"] = interval
                flags += [f"{name} not identified"] * (
                    interval == (self.space.low[i], self.space.high[i])
                )
            for i in free_readout:
                interval = readout_interval(problem, self.space, peak, readout, i, self.trials)
                row[f"{READOUT[i]}_low"], row[f"{READOUT[i]}_high"] = interval + shift[i]
        return row | {"flags": "; ".join(flags)}

    def _fold(self, fold: int, folds: int) -> Flags:
        """Every so-manyth scored trial. Whole stretches would hold out all of the learning."""
        scored = self._specification.scored(self._subject)
        held_out: Flags = scored & (scored.cumsum() % folds == fold)
        return held_out

    def held_out_nll(self, fold: int, folds: int) -> tuple[float, float]:
        """The model's and chance's. Fitted from fresh starts, so nothing held out leaks in."""
        if self.trials < 2 * folds:
            return math.nan, math.nan
        problem = self._specification.problem(self._subject, self._stop)
        problem.held_out[:] = self._fold(fold, folds)
        search(
            problem,
            self.space,
            self._specification.defaults,
            self.starts[: math.ceil(_FOLD_STARTS * len(self.starts))],
        )
        return float(problem.held_out_nll[0]), self.chance_nll(problem.held_out)

    def chance_nll(self, held_out: Flags | None = None) -> float:
        """Of choosing evenly among the options, and of responses that ignore the trials."""
        h, targets = self._subject.history, self._specification.targets
        judged = np.ones(len(h.choice), bool) if held_out is None else held_out
        nll = 0.0
        if CHOICE in targets:
            offered = (
                (h.offered >= 0).sum(axis=1) if h.offered.size else np.full(len(judged), h.options)
            )
            nll += np.log(offered[judged & (h.choice >= 0)]).sum()
        present = ~np.isnan(h.response) & (RESPONSE in targets)
        known, new = (
            h.response[present & (judged if held_out is None else ~judged)],
            h.response[present & judged],
        )
        if len(new):
            if len(known) < 2 or not known.var():
                return math.nan
            nll += (
                0.5
                * (np.log(2 * np.pi * known.var()) + (new - known.mean()) ** 2 / known.var()).sum()
            )
        return float(nll)
