"""The inhibition λ that makes a neuron each type: Theorems 1 to 3, and two regions derived here.

Each function takes the common inputs M, the four cues' specific inputs N with the preferred cue
first, and the dopamine gains α and α′. It returns (low, high): the type needs low <= λ < high.
"""

import math
from collections.abc import Callable, Sequence

from caudate.core.arrays import Flags

Range = tuple[float, float]
_EMPTY = (math.nan, math.nan)


def flexible(common: float, specific: Sequence[float], early: float, late: float) -> Range:
    """Theorem 1: answers the rewarded cue alone."""
    if not early >= late >= 0:
        return _EMPTY
    return common + max(specific) / 2, min(
        common * (1 + early), (common + min(specific)) * (1 + late)
    )


def conservative(common: float, specific: Sequence[float], early: float, late: float) -> Range:
    """Theorem 2: answers the rewarded cue and its preferred one."""
    if not early >= late >= 0:
        return _EMPTY
    preferred, *others = specific
    ceilings = common * (1 + early), (common + min(others) / 2) * (1 + late), common + preferred / 2
    return common + max(others) / 2, min(ceilings)


def reverse(common: float, specific: Sequence[float], early: float, late: float) -> Range:
    """Theorem 3: answers the unrewarded cues."""
    if not early <= late < 0:
        return _EMPTY
    return (common + max(specific) / 4) * (1 + late), common


def super_conservative(
    common: float, specific: Sequence[float], early: float, late: float
) -> Range:
    """Answers its preferred cue alone, if it starts tuned to it."""
    if not early >= late >= 0:
        return _EMPTY
    return common * (1 + early), common + specific[0]


def reverse_conservative(
    common: float, specific: Sequence[float], early: float, late: float
) -> Range:
    """Answers the unrewarded cues and its preferred one."""
    if not early <= late < 0:
        return _EMPTY
    preferred, *others = specific
    return (common + max(others) / 4) * (1 + late), min(
        common, (common + preferred / 4) * (1 + early)
    )


TYPES: dict[str, Callable[[float, Sequence[float], float, float], Range]] = {
    "flexible": flexible,
    "conservative": conservative,
    "reverse": reverse,
    "super-conservative": super_conservative,
    "reverse-conservative": reverse_conservative,
}
# Which cues each type answers, given which are rewarded and which is preferred.
ANSWERS: dict[str, Callable[[Flags, Flags], Flags]] = {
    "flexible": lambda rewarded, preferred: rewarded,
    "conservative": lambda rewarded, preferred: rewarded | preferred,
    "reverse": lambda rewarded, preferred: ~rewarded,
    "super-conservative": lambda rewarded, preferred: preferred,
    "reverse-conservative": lambda rewarded, preferred: ~rewarded | preferred,
}
