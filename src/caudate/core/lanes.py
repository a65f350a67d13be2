"""Eight numbers at a time, for kernels.

The models' layers have 4 to 100 cells. On loops that short, the compiler's own vectoriser spends
most of its time on overlap checks and leftovers. Here a kernel says what it wants:

    for i in spans(len(rates)):
        rates[i] = maximum(potentials[i] - threshold, 0.0)

`i` stands for eight consecutive cells, and `potentials[i]` for their values. The last span runs
past the end, so every array indexed this way must be padded: a variable of a model that sets
`padded`, or the result of `pad`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import ArrayLike

from caudate.core.arrays import Floats

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


def padded_length(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line, so that no span straddles two."""
    room = np.zeros(size + WIDTH)
    first = -room.ctypes.data // room.itemsize % WIDTH
    return room[first : first + size]


def pad(values: ArrayLike) -> Floats:
    """A copy whose rows are lengthened with zeros to a whole number of spans."""
    array = np.asarray(values, float)
    shape = (*array.shape[:-1], padded_length(array.shape[-1]))
    padded = aligned_zeros(int(np.prod(shape))).reshape(shape)
    padded[..., : array.shape[-1]] = array
    return padded


class _Lanes(types.Type):  # type: ignore[misc]
    """The values in a span."""


class _Span(types.Type):  # type: ignore[misc]
    """An index that selects a span."""


class _Spans(types.SimpleIteratorType):  # type: ignore[misc]
    """The spans that cover a length."""


_LANES, _SPAN = _Lanes("caudate.lanes"), _Span("caudate.span")
_SPANS = _Spans("caudate.spans", _SPAN)
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_Span)(lambda manager, kind: models.PrimitiveModel(manager, kind, cgutils.intp_t))
register_model(_Spans)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
    )
)


def _spans(typing: Any, length: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        state = context.make_helper(builder, _SPANS)
        state.next, state.stop = cgutils.alloca_once_value(builder, cgutils.intp_t(0)), args[0]
        return state._getvalue()

    return _SPANS(types.intp), generate


def _next_span(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    state = context.make_helper(builder, _SPANS, args[0])
    start = builder.load(state.next)
    result.set_valid(builder.icmp_signed("<", start, state.stop))
    result.yield_(start)
    builder.store(builder.add(start, cgutils.intp_t(WIDTH), flags=["nsw"]), state.next)


def _span_at(typing: Any, start: Any) -> Any:
    return _SPAN(types.intp), lambda context, builder, signature, args: args[0]


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]], inbounds=True), _VECTOR.as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=8)


def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    values = _operands(context, builder, signature.args[2:], args[2:])[0]
    builder.store(values, _address(context, builder, signature, args), align=8)
    return context.get_dummy_value()


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Each value as a vector; a number fills all the lanes."""

    def spread(kind: Any, value: Any) -> Any:
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INDICES(None))

    return [v if kind == _LANES else spread(kind, v) for kind, v in zip(kinds, values, strict=True)]


def _elementwise(combine: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: combine(
        builder, *_operands(context, builder, signature.args, args)
    )


def _instruction(name: str) -> Callable[..., Any]:
    # "contract" lets a multiplication and the addition that follows become one instruction.
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=["contract"])


def _bound(comparison: str) -> Callable[..., Any]:
    # A NaN among the values stays, so that divergence is not hidden.
    return lambda builder, values, bound: builder.select(
        builder.fcmp_ordered(comparison, values, bound), bound, values
    )


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = args[0]
        for distance in (4, 2, 1):
            partners = _INDICES([lane ^ distance for lane in range(WIDTH)])
            values = combine(builder, values, builder.shuffle_vector(values, values, partners))
        return builder.extract_element(values, ir.IntType(32)(0))

    return lambda typing, values: (types.float64(_LANES), generate)


def _binary(combine: Callable[..., Any]) -> Callable[..., Any]:
    return lambda typing, values, bound: (_LANES(values, bound), _elementwise(combine))


def _nonzero(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    flags = builder.fcmp_unordered("!=", args[0], _VECTOR(None))
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


def _lowest_bit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.cttz(args[0], cgutils.true_bit)


def _indexes_span(array: Any, index: Any) -> bool:
    return bool(index == _SPAN and array == types.float64[::1])


def _type_arithmetic(left: Any, right: Any) -> Any:
    kinds = (left, right)
    fits = _LANES in kinds and all(k == _LANES or isinstance(k, types.Number) for k in kinds)
    return _LANES if fits else None


def _register() -> None:
    lower_builtin("iternext", _Spans)(iternext_impl(RefType.BORROWED)(_next_span))
    type_callable(operator.getitem)(lambda _: lambda a, i: _LANES if _indexes_span(a, i) else None)
    type_callable(operator.setitem)(
        lambda _: lambda a, i, value: types.none if _indexes_span(a, i) else None
    )
    lower_builtin(operator.getitem, types.Array, _Span)(_load)
    lower_builtin(operator.setitem, types.Array, _Span, types.Any)(_store)
    for name in ("add", "sub", "mul"):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            type_callable(function)(lambda _: _type_arithmetic)
            for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
                lower_builtin(function, *pair)(_elementwise(_instruction(f"f{name}")))


_register()
spans = intrinsic(_spans)
span_at = intrinsic(_span_at)
lanes_of = intrinsic(lambda typing, number: (_LANES(number), _elementwise(lambda builder, x: x)))
maximum, minimum = intrinsic(_binary(_bound("<"))), intrinsic(_binary(_bound(">")))
sum_of, largest_of = intrinsic(_fold(_instruction("fadd"))), intrinsic(_fold(_bound("<")))
# A bit for each lane that is not zero, and the position of the lowest bit that is set.
nonzero_bits = intrinsic(lambda typing, values: (types.int64(_LANES), _nonzero))
lowest_bit = intrinsic(lambda typing, bits: (types.uint64(types.int64), _lowest_bit))
