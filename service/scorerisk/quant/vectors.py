"""Vectors of `LANES` floats or 32-bit words as values inside numba kernels.

Numba's own vectoriser keeps every intermediate in memory unless all inner loops have a fixed
length. These map straight to LLVM's vector types, which stay in registers on any processor. The
operators work lane by lane, and a plain number beside a vector applies to every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 32

Vector = Any


class _LaneType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"{element}x{LANES}")


class _Layout(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LaneType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


register_model(_LaneType)(_Layout)
_FLOATS, _WORDS = _LaneType(types.float32), _LaneType(types.uint32)
_INT = ir.IntType(32)


def _instruction(typer: Callable[..., Any]) -> Callable[..., Vector]:
    return cast(Callable[..., Vector], intrinsic(typer))


def _spread(context: Any, builder: Any, value: Any, kind: Any, target: _LaneType) -> Any:
    if isinstance(kind, _LaneType):
        return value
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, target.element), _INT(0)
    )
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT, LANES), None))


def _lanewise(
    result: _LaneType, kinds: tuple[Any, ...], emit: Callable[..., Any], given: Any = None
) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pairs = zip(values, kinds, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, given or result) for pair in pairs))

    return result(*kinds), generate


def _call(builder: Any, name: str, *values: Any) -> Any:
    shape = ir.FunctionType(values[0].type, [each.type for each in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f32"), values
    )


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, row_kind: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vectors = builder.bitcast(data, context.get_value_type(_LaneType(kind.dtype)).as_pointer())
    return builder.gep(vectors, [context.cast(builder, row, row_kind, types.intp)])


@_instruction
def load(_context: Any, array: Any, row: Any) -> Any:
    """One row of a contiguous array of `LANES` columns. The row is not checked."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], row), align=4)

    return _LaneType(array.dtype)(array, row), generate


@_instruction
def store(_context: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], value, _LaneType(array.dtype))
        builder.store(vector, _address(context, builder, array, values[0], values[1], row), align=4)

    return types.none(array, row, value), generate


@_instruction
def everywhere(_context: Any, value: Any) -> Any:
    return _lanewise(_FLOATS, (value,), lambda _, x: x)


@_instruction
def fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a x b + c"""
    return _lanewise(_FLOATS, (a, b, c), lambda builder, *x: _call(builder, "fmuladd", *x))


@_instruction
def sqrt(_context: Any, a: Any) -> Any:
    return _lanewise(_FLOATS, (a,), lambda builder, x: _call(builder, "sqrt", x))


@_instruction
def if_less(_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, y), yes, no)

    return _lanewise(_FLOATS, (a, b, then, otherwise), emit)


@_instruction
def add_if_below(_context: Any, word: Any, limit: Any, total: Any, amount: Any) -> Any:
    """`total`, plus `amount` in the lanes whose `word` is below `limit`."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        more = builder.fadd(values[2], _spread(context, builder, values[3], amount, _FLOATS))
        return builder.select(builder.icmp_unsigned("<", *values[:2]), more, values[2])

    return _FLOATS(word, limit, total, amount), generate


@_instruction
def whole_word(_context: Any, a: Any) -> Any:
    """Floats from 0 to below 2^32, rounded down."""
    words = ir.VectorType(_INT, LANES)
    return _lanewise(_WORDS, (a,), lambda builder, x: builder.fptoui(x, words), _FLOATS)


@_instruction
def bits(_context: Any, a: Any) -> Any:
    return _lanewise(
        _WORDS, (a,), lambda builder, x: builder.bitcast(x, ir.VectorType(_INT, LANES)), _FLOATS
    )


@_instruction
def from_bits(_context: Any, a: Any) -> Any:
    floats = ir.VectorType(ir.FloatType(), LANES)
    return _lanewise(_FLOATS, (a,), lambda builder, x: builder.bitcast(x, floats), _WORDS)


@_instruction
def signed_value(_context: Any, a: Any) -> Any:
    """Words read as signed integers, as floats."""
    floats = ir.VectorType(ir.FloatType(), LANES)
    return _lanewise(_FLOATS, (a,), lambda builder, x: builder.sitofp(x, floats), _WORDS)


def _define(symbol: Callable[..., Any], for_floats: str | None, for_words: str | None) -> None:
    @_instruction
    def apply(_context: Any, a: Any, b: Any) -> Any:
        kind = a if isinstance(a, _LaneType) else b
        name = for_floats if kind == _FLOATS else for_words
        return name and _lanewise(kind, (a, b), lambda builder, *x: getattr(builder, name)(*x))

    def choose(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b)

        return implementation if isinstance(a, _LaneType) or isinstance(b, _LaneType) else None

    overload(symbol, jit_options={"forceinline": True})(choose)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", None)
_define(operator.truediv, "fdiv", None)
_define(operator.and_, None, "and_")
_define(operator.or_, None, "or_")
_define(operator.xor, None, "xor")
_define(operator.lshift, None, "shl")
_define(operator.rshift, None, "lshr")
