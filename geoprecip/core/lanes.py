"""Eight doubles at a time, for compiled code.

The compiler finds vector instructions for a loop only by luck, and takes seconds to look. These few
operations state them outright, for any processor. They check no index.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from geoprecip.core.arrays import Doubles
from geoprecip.core.library_internals import cgutils

LANES = 8


def aligned(rows: int, columns: int = LANES) -> Doubles:
    """Return an array of NaN in which each set of lanes is one line of the cache."""
    spare = np.full(rows * columns + LANES, np.nan)
    first = -spare.ctypes.data % 64 // spare.itemsize
    return spare[first:][: rows * columns].reshape(rows, columns)


class _Lanes(types.Type):
    """numba's type of so many doubles, or of the results of comparing them."""

    def __init__(self, element: ir.Type) -> None:
        super().__init__(f"{LANES} of {element}")
        self.vector = ir.VectorType(element, LANES)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


_DOUBLES, _TESTS = _Lanes(ir.DoubleType()), _Lanes(ir.IntType(1))


def _define(operation: Any, given: _Lanes, result: _Lanes, build: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: result if a == b == given else None)
    lower_builtin(operation, given, given)(lambda _, builder, __, pair: build(builder, *pair))


_define(operator.add, _DOUBLES, _DOUBLES, ir.IRBuilder.fadd)
_define(operator.sub, _DOUBLES, _DOUBLES, ir.IRBuilder.fsub)
_define(operator.truediv, _DOUBLES, _DOUBLES, ir.IRBuilder.fdiv)
_define(operator.gt, _DOUBLES, _TESTS, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.ge, _DOUBLES, _TESTS, lambda builder, a, b: builder.fcmp_ordered(">=", a, b))
_define(operator.eq, _DOUBLES, _TESTS, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
_define(operator.ne, _DOUBLES, _TESTS, lambda builder, a, b: builder.fcmp_unordered("!=", a, b))


def _place(
    context: Any, builder: Any, kind: Any, array: Any, *indices: Any, count: int = LANES
) -> Any:
    """Return a pointer to so many values that begin at a row and column of an array.

    Without a column, the array's rows are one set of lanes each, which is quicker to find.
    """
    array, values = context.make_array(kind)(context, builder, array), _stored(context, kind, count)
    if len(indices) == 1:
        first = builder.gep(array.data, [builder.mul(indices[0], indices[0].type(count))])
    else:
        first = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(first, values.as_pointer())


def _indices(given: Any) -> Any:
    return types.StarArgTuple.from_types([types.intp] * len(given))


def _stored(context: Any, kind: Any, count: int = LANES) -> ir.VectorType:
    return ir.VectorType(context.get_data_type(kind.dtype), count)


@intrinsic
def _load(_: Any, array: Any, *at: Any) -> Any:
    """Return the values that begin at a place in an array of floats: see `_place`."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        place = _place(context, builder, array, given[0], *cgutils.unpack_tuple(builder, given[1]))
        values = builder.load(place, align=1, typ=_stored(context, array))
        return builder.fpext(values, _DOUBLES.vector)

    return _DOUBLES(array, _indices(at)), build


def tile_sums(side: int) -> Any:
    """Return a `load` that gives each lane the sum of a tile: down its columns, and then across."""

    @intrinsic
    def sums(_: Any, array: Any, row: Any, column: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
            count, rows = side * LANES, []
            for down in range(side):
                at = builder.add(given[1], given[1].type(down)), given[2]
                place = _place(context, builder, array, given[0], *at, count=count)
                values = builder.load(place, align=1, typ=_stored(context, array, count))
                rows.append(builder.fpext(values, ir.VectorType(ir.DoubleType(), count)))
            strip, picks = reduce(builder.fadd, rows), ir.VectorType(cgutils.int32_t, LANES)
            every = (picks(list(range(across, count, side))) for across in range(side))
            return reduce(builder.fadd, [builder.shuffle_vector(strip, strip, p) for p in every])

        return _DOUBLES(array, types.intp, types.intp), build

    return sums


@intrinsic
def _store(_: Any, values: Any, array: Any, *at: Any) -> Any:
    """Put values at a place in an array of doubles."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> None:
        place = _place(context, builder, array, given[1], *cgutils.unpack_tuple(builder, given[2]))
        builder.store(given[0], place, align=1)

    return types.void(_DOUBLES, array, _indices(at)), build


@intrinsic
def _prefetch(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Ask the processor to fetch values that are needed soon. Any place is harmless."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> None:
        place = builder.bitcast(_place(context, builder, array, *given), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read_into_second_cache = map(cgutils.int32_t, (0, 2, 1))
        builder.call(fetch, [place, *to_read_into_second_cache])

    return types.void(array, types.intp, types.intp), build


@intrinsic
def _all_of(_: Any, value: Any) -> Any:
    """Return one number in every lane."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        values = ir.Constant(_DOUBLES.vector, None)
        for lane in range(LANES):
            values = builder.insert_element(values, given[0], cgutils.int32_t(lane))
        return values

    return _DOUBLES(types.float64), build


@intrinsic
def _where(_: Any, tests: Any, chosen: Any, other: Any) -> Any:
    """Choose lane by lane, as `numpy.where` does."""
    return _DOUBLES(_TESTS, _DOUBLES, _DOUBLES), lambda _, builder, __, given: builder.select(
        *given
    )


@intrinsic
def _in_any(_: Any, tests: Any) -> Any:
    """Tell whether a test holds in some lane."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        bits = builder.bitcast(given[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_TESTS), build


@intrinsic
def _sum_of(_: Any, values: Any) -> Any:
    """Add up the lanes."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        lanes = map(cgutils.int32_t, range(LANES))
        return reduce(builder.fadd, [builder.extract_element(given[0], lane) for lane in lanes])

    return types.float64(_DOUBLES), build


# Compiled code calls these without their first parameter, which type checkers cannot know.
load: Any = _load
store: Any = _store
prefetch: Any = _prefetch
all_of: Any = _all_of
where: Any = _where
in_any: Any = _in_any
sum_of: Any = _sum_of
