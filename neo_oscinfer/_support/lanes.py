"""A numba type that holds eight numbers and computes on all of them at once.

Kernels write ordinary arithmetic on `Lanes` and get vector instructions on any processor,
without depending on what the loop vectoriser makes of them. Scalars are broadcast.
Lanes exist only inside kernels; `load` and `store` move them from and to the last axis of a
C-contiguous array, whose length is `WIDTH`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.numba_api import (
    cgutils,
    intrinsic,
    ir,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
    types,
)

WIDTH = 8

# What numba hands to code generators has no public types.
Lanes = Any
Typed = tuple[Any, Callable[..., Any]] | None


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _common_type(*operands: Any) -> _LanesType | None:
    vectors = {operand for operand in operands if not isinstance(operand, types.Number)}
    vector = vectors.pop() if len(vectors) == 1 else None
    return vector if isinstance(vector, _LanesType) else None


def _broadcast(context: Any, builder: Any, value: Any, given: Any, lanes: Any) -> Any:
    if given == lanes:
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    scalar = context.cast(builder, value, given, lanes.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(symbol: Any, instruction: Callable[..., Any], result: Any = None) -> None:
    """Teach numba a binary operator; `instruction` takes the builder, a dtype and two vectors."""

    @type_callable(symbol)
    def typing(_: Any) -> Callable[[Any, Any], Any]:
        return lambda left, right: (lanes := _common_type(left, right)) and (result or lanes)

    @lower_builtin(symbol, _LanesType, _LanesType)
    @lower_builtin(symbol, _LanesType, types.Number)
    @lower_builtin(symbol, types.Number, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes: Any = _common_type(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        vectors = [_broadcast(context, builder, *pair, lanes) for pair in pairs]
        return instruction(builder, isinstance(lanes.dtype, types.Float), *vectors)


def _arithmetic(name: str) -> Callable[..., Any]:
    def instruction(builder: Any, is_float: bool, left: Any, right: Any) -> Any:
        if is_float:
            return getattr(builder, "f" + name)(left, right, flags=("contract",))
        return getattr(builder, name)(left, right)

    return instruction


def _at_least(builder: Any, _: bool, left: Any, right: Any) -> Any:
    mask = builder.fcmp_ordered(">=", left, right)
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


def _maximum(builder: Any, _: bool, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


for _symbols, _name in [
    ((operator.add, operator.iadd), "add"),
    ((operator.sub, operator.isub), "sub"),
    ((operator.mul, operator.imul), "mul"),
    ((operator.truediv,), "div"),
    ((operator.xor, operator.ixor), "xor"),
    ((operator.or_,), "or_"),
    ((operator.and_,), "and_"),
    ((operator.lshift,), "shl"),
    ((operator.rshift,), "lshr"),
]:
    for _symbol in _symbols:
        _define(_symbol, _arithmetic(_name))
_define(max, _maximum)
_define(operator.ge, _at_least, result=types.int64)  # one bit a lane


@register_jitable
def aligned_zeros(n_vectors: int) -> Floats:
    """Vectors that don't straddle cache lines, which would halve a kernel's speed."""
    flat = np.zeros((n_vectors + 1) * WIDTH)
    skip = (-np.int64(flat.ctypes.data) // 8) % WIDTH
    return flat[skip : skip + n_vectors * WIDTH].reshape(n_vectors, WIDTH)


@intrinsic(prefer_literal=True)
def local_zeros(_: Any, shape: Any) -> Typed:
    """A few vectors on the stack. No other array overlaps them, so they can stay in registers."""
    like = np.empty([*(length.literal_value for length in shape), WIDTH])
    kind = types.Array(types.float64, like.ndim, "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        array, vector = context.make_array(kind)(context, builder), _LanesType(types.float64)
        vectors = ir.ArrayType(context.get_value_type(vector), like.size // WIDTH)
        data = builder.bitcast(cgutils.alloca_once(builder, vectors), array.data.type)
        lengths, strides = ([cgutils.intp_t(n) for n in x] for x in (like.shape, like.strides))
        context.populate_array(
            array, data=data, shape=lengths, strides=strides, itemsize=8, meminfo=None
        )
        return array._getvalue()

    return kind(shape), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    if isinstance(index_type, types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    else:
        given = zip([values[1]], [index_type], strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    indices.append(context.get_constant(types.intp, 0))
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, indices)
    vector = context.get_value_type(_LanesType(array_type.dtype))
    return builder.bitcast(pointer, vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Typed:
    """`array[index]`, where the index leaves out the last axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LanesType(array.dtype)(array, index), generate) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Typed:
    """`array[index] = value`, where the index leaves out the last axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _broadcast(context, builder, values[2], value, _LanesType(array.dtype))
        builder.store(vector, _address(context, builder, signature, values), align=4)

    return (types.void(array, index, value), generate) if array.layout == "C" else None


@intrinsic
def splat(_: Any, scalar: Any) -> Typed:
    """The same float64 in every lane."""
    lanes = _LanesType(types.float64)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _broadcast(context, builder, values[0], scalar, lanes)

    return lanes(scalar), generate


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Typed:
    """The number in one lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return lanes.dtype(lanes, index), generate


def _unary(instruction: Callable[..., Any], dtype: Any = None) -> Any:
    """Make a function of one vector; `instruction` takes the builder, it, and the result's type."""

    @intrinsic
    def apply(_: Any, lanes: Any) -> Typed:
        result = _LanesType(dtype or lanes.dtype)

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return instruction(builder, values[0], context.get_value_type(result))

        return result(lanes), generate

    return apply


def _llvm_function(name: str) -> Callable[..., Any]:
    def instruction(builder: Any, value: Any, vector: Any) -> Any:
        full_name = f"llvm.{name}.v{WIDTH}{vector.element.intrinsic_name}"
        signature = ir.FunctionType(vector, [vector])
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, [value])

    return instruction


sqrt = _unary(_llvm_function("sqrt"))
rint = _unary(_llvm_function("rint"))
low_int32 = _unary(ir.IRBuilder.trunc, types.int32)
int_to_float32 = _unary(ir.IRBuilder.sitofp, types.float32)
float32_to_float64 = _unary(ir.IRBuilder.fpext, types.float64)
bits_of_float32 = _unary(ir.IRBuilder.bitcast, types.int32)
float32_of_bits = _unary(ir.IRBuilder.bitcast, types.float32)
