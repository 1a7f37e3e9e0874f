"""Pointers and vectors of eight numbers for compiled code, through Numba's extension interface.

A month's loops are too short for the compiler's own vectorising, whose set-up and remainders cost
more than their bodies. Pointers also carry no reference counts, for which threads would contend.
Nothing here is reordered, so the process that compiles rounds as those that load the cache do.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.extending import models, overload, register_model

from solvers.arrays import Floats

WIDTH = 8
# Neither exists outside compiled code. A pointer is indexed as an array is, but has no length.
Pointer = Any
Lanes = Any

inlined = njit(  # type: ignore[call-overload]
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

# Numba generates machine code for each `inlined` function, its callees' included. That takes
# seconds for the outermost, so they are pasted into their one caller instead.
pasted = njit(inline="always")

# The first parameter of an intrinsic is the compiler's, not the caller's.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _LanesType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def _emitting(signature: Any, build: Callable[..., Any]) -> tuple[Any, Callable[..., Any]]:
    return signature, lambda context, builder, _, arguments: build(builder, *arguments)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, shape, name)
    return builder.call(function, arguments)


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INT32, WIDTH)(order))


def _at(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _VECTOR.as_pointer())


@intrinsic
def address(_: Any, array: Any) -> Any:
    """Of a C-ordered array's first item. The caller keeps the array alive."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (types.CPointer(array.dtype)(array), build) if array.layout == "C" else None


@intrinsic
def advanced(_: Any, pointer: Any, items: Any) -> Any:
    return _emitting(pointer(pointer, types.int64), lambda b, start, by: b.gep(start, [by]))


@intrinsic
def claim(_: Any, counter: Any) -> Any:
    """Add one to a counter that threads share, and return what it was."""
    return _emitting(
        types.int64(counter), lambda b, at: b.atomic_rmw("add", at, _INT64(1), "seq_cst")
    )


@intrinsic
def peek(_: Any, counter: Any) -> Any:
    """Read such a counter. Whatever was written before it was counted up can then be read too."""
    return _emitting(types.int64(counter), lambda b, at: b.load_atomic(at, "acquire", 8))


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    return _emitting(_LANES(pointer, types.int64), lambda b, *at: b.load(_at(b, *at), align=8))


@intrinsic
def store(_: Any, pointer: Any, index: Any, lanes: Any) -> Any:
    def build(builder: Any, start: Any, at: Any, value: Any) -> None:
        builder.store(value, _at(builder, start, at), align=8)

    return _emitting(types.void(pointer, types.int64, _LANES), build)


@intrinsic
def spread(_: Any, number: Any) -> Any:
    def build(builder: Any, value: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), value, _INT32(0))
        return _shuffled(builder, first, [0] * WIDTH)

    return _emitting(_LANES(types.float64), build)


@intrinsic
def positions(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _emitting(_LANES(), lambda _: _VECTOR([float(i) for i in range(WIDTH)]))


@intrinsic
def add_product(_: Any, base: Any, first: Any, second: Any) -> Any:
    def build(builder: Any, added: Any, *factors: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.v{WIDTH}f64", _VECTOR, *factors, added)

    return _emitting(_LANES(_LANES, _LANES, _LANES), build)


@intrinsic
def magnitude(_: Any, lanes: Any) -> Any:
    return _emitting(_LANES(_LANES), lambda b, x: _call(b, f"llvm.fabs.v{WIDTH}f64", _VECTOR, x))


@intrinsic
def if_above(_: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """By lane. NaN is above nothing."""

    def build(builder: Any, left: Any, right: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", left, right), *choices)

    return _emitting(_LANES(_LANES, _LANES, _LANES, _LANES), build)


def _across_lanes(combine: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def reduced(_: Any, lanes: Any) -> Any:
        def build(builder: Any, value: Any) -> Any:
            for half in (4, 2, 1):
                other = _shuffled(builder, value, [i ^ half for i in range(WIDTH)])
                value = combine(builder, value, other)
            return builder.extract_element(value, _INT32(0))

        return _emitting(types.float64(_LANES), build)

    return reduced


total = _across_lanes(lambda b, x, y: b.fadd(x, y))
highest = _across_lanes(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


def _by_lane(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _emitting(_LANES(_LANES, _LANES), lambda b, *xy: getattr(b, instruction)(*xy))

    @overload(operation, jit_options={"forceinline": True})
    def for_lanes(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None


_by_lane(operator.add, "fadd")
_by_lane(operator.sub, "fsub")
_by_lane(operator.mul, "fmul")
_by_lane(operator.truediv, "fdiv")


@inlined
def padded(count: int) -> int:
    return (count + WIDTH - 1) & -WIDTH


@inlined
def aligned(array: Floats) -> Pointer:
    """Within its first `WIDTH` items. Vectors that straddle cache lines take longer to read."""
    return advanced(address(array), -np.int64(array.ctypes.data) // 8 % WIDTH)


@inlined
def copy(target: Pointer, source: Pointer, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inlined
def fill(target: Pointer, count: int, value: float) -> None:
    """Like every loop below, this runs on to the next multiple of `WIDTH`."""
    for i in range(0, count, WIDTH):
        store(target, i, spread(value))


@inlined
def add_multiple(target: Pointer, source: Pointer, count: int, factor: float) -> None:
    for i in range(0, count, WIDTH):
        store(target, i, add_product(load(target, i), load(source, i), spread(factor)))


@inlined
def dot(first: Pointer, second: Pointer, count: int) -> float:
    sums = spread(0.0)
    for i in range(0, count, WIDTH):
        sums = add_product(sums, load(first, i), load(second, i))
    return total(sums)


@inlined
def keep_highest(best: Lanes, where: Lanes, values: Lanes, first: int) -> tuple[Lanes, Lanes]:
    """One step of a search. `where` is each lane's `first` when it saw its `best`."""
    return if_above(values, best, values, best), if_above(values, best, spread(first), where)


@inlined
def place_of_highest(best: Lanes, where: Lanes) -> int:
    """The end of that search. Negative if nothing beat the start, where `where` was `-WIDTH`."""
    return int(highest(if_above(spread(highest(best)), best, spread(-1.0), where + positions())))
