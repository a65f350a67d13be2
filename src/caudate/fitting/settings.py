"""What a user asks of a fit's parameters: a number fixes one, and a range fits it."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from caudate.core.errors import InputError, look_up, unknown
from caudate.fitting.learners.contract import RESPONSE, Learner

READOUT = ("gain", "offset", "noise")
SIGNAL = "signal"
_KEY = re.compile(r"(?:(?P<model>[\w-]+)\.)?(?P<name>[\w-]+)(?:\[(?P<level>.*)\])?", re.DOTALL)


class Setting(NamedTuple):
    """Given as "name", "name[level]", "model.name" or "model.name[level]"."""

    model: str | None
    name: str
    level: str | None
    value: Any

    def bounds(self) -> tuple[float, float]:
        """Equal for a fixed parameter. A range is a pair, or text such as "0:1"."""
        parts = self.value.split(":") if isinstance(self.value, str) else self.value
        try:
            numbers = [float(part) for part in (parts if isinstance(parts, Iterable) else [parts])]
        except (TypeError, ValueError):
            numbers = []
        finite = all(
            math.isfinite(n) or (math.isinf(n) and self.name in READOUT and len(set(numbers)) == 2)
            for n in numbers
        )
        if len(numbers) not in (1, 2) or not finite or numbers[0] > numbers[-1]:
            raise InputError(
                f"{self.name} needs a number to fix it or a range LOW:HIGH to fit it, not "
                f"{self.value!r}"
            )
        return numbers[0], numbers[-1]


def names_of(learner: Learner) -> list[str]:
    return [*learner.parameters, *((*READOUT, SIGNAL) if RESPONSE in learner.explains else ())]


def read_settings(given: Mapping[str, Any] | None, learners: Sequence[Learner]) -> list[Setting]:
    """From the most general to the most specific, so that later ones override earlier ones."""
    by_name, settings = {learner.name: learner for learner in learners}, []
    for key, value in (given or {}).items():
        if not (parts := _KEY.fullmatch(str(key))):
            raise InputError(f"cannot read {key!r} as a parameter's name")
        model, name = (
            parts["model"] and parts["model"].replace("_", "-"),
            parts["name"].replace("-", "_"),
        )
        concerned = [look_up("model in this fit", model, by_name)] if model else learners
        known = dict.fromkeys(name for learner in concerned for name in names_of(learner))
        if name not in known:
            raise unknown("parameter", name, known)
        settings.append(Setting(model, name, parts["level"], value))
    return sorted(
        settings, key=lambda setting: (setting.level is not None, setting.model is not None)
    )


def concerning(learner: Learner, name: str, settings: Iterable[Setting]) -> list[Setting]:
    return [
        setting
        for setting in settings
        if setting.name == name and setting.model in (None, learner.name)
    ]
