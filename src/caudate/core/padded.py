"""Vector arithmetic on padded arrays, a span at a time."""

from caudate.core.arrays import Floats
from caudate.core.compiled import compiled
from caudate.core.lanes import WIDTH, lanes_of, span_at, spans, sum_of


@compiled
def clear(target: Floats) -> None:
    for i in spans(len(target)):
        target[i] = 0.0


@compiled
def copy(source: Floats, target: Floats) -> None:
    for i in spans(len(target)):
        target[i] = source[i]


@compiled
def dot(left: Floats, right: Floats) -> float:
    total = lanes_of(0.0)
    for i in spans(len(right)):
        total += left[i] * right[i]
    return float(sum_of(total))


@compiled
def add_scaled(factor: float, source: Floats, target: Floats) -> None:
    for i in spans(len(target)):
        target[i] += factor * source[i]


@compiled
def project(gain: float, rates: Floats, weights: Floats, target: Floats) -> None:
    """Add gain x (rates @ weights) to the target. Silent cells cost next to nothing."""
    start = 0
    # Four running sums keep the processor's multipliers busy.
    while len(target) - start > 3 * WIDTH:
        i, j = span_at(start), span_at(start + WIDTH)
        k, m = span_at(start + 2 * WIDTH), span_at(start + 3 * WIDTH)
        a = b = c = d = lanes_of(0.0)
        for source in range(len(rates)):
            if rates[source] != 0.0:
                rate, row = rates[source], weights[source]
                a, b, c, d = (
                    a + rate * row[i],
                    b + rate * row[j],
                    c + rate * row[k],
                    d + rate * row[m],
                )
        target[i] += gain * a
        target[j] += gain * b
        target[k] += gain * c
        target[m] += gain * d
        start += 4 * WIDTH
    while start < len(target):
        i, a = span_at(start), lanes_of(0.0)
        for source in range(len(rates)):
            a += rates[source] * weights[source][i]
        target[i] += gain * a
        start += WIDTH
