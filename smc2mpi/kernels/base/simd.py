"""Explicit SIMD vectors for numba: the only module that writes LLVM code.

LLVM does not vectorise loops as short as a particle cloud, so the kernels compute on whole vectors.
These come in two lengths:

- `LANES` elements, one for each of so many independent problems. `load` and `store` move them, and
  `floats`, `doubles` and `words` make them from a scalar or from another vector.
- `RUN` neighbouring doubles of one problem, such as consecutive dates. `load_run` and `store_run`
  move them, and `run_of` makes them.

Arithmetic, bit and comparison operators work on vectors, and a scalar operand is copied to every
lane. LLVM splits a vector to fit the processor's registers, so this is portable. Nothing checks
bounds.

A function marked `@intrinsic` runs while a kernel is being compiled. It is given numba's typing
context and the types of the arguments. It returns their signature, written as
`result_type(*argument_types)`, and a function `emit` that writes the instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from smc2mpi.arrays import Array

Vector = Any  # Exists only inside compiled code.

LANES = 16
MAX_RUN = 8  # A length that is a multiple of this suits every processor.
_CACHE_LINE = 64  # bytes
_INT32 = ir.IntType(32)


def _has_avx512() -> bool:
    """Return whether the processor that numba compiles for has registers of 512 bits."""
    if config.CPU_FEATURES is not None:
        return "+avx512f" in config.CPU_FEATURES
    return bool(binding.get_host_cpu_features().get("avx512f"))


# Loops along dates hold many accumulators, which must each fit one register.
RUN = MAX_RUN if _has_avx512() else 4


# Arrays that suit vectors.


def round_up(count: int, multiple: int) -> int:
    """Return the smallest multiple of `multiple` that is at least `count`."""
    return (count + multiple - 1) // multiple * multiple


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def in_lanes(values: Array) -> Array:
    """Return a copy of (..., N) as (..., groups, LANES). Spare lanes repeat the last value."""
    count = values.shape[-1]
    padded = round_up(count, LANES)
    filled = values.take(np.minimum(np.arange(padded), count - 1), axis=-1)
    return filled.reshape(*values.shape[:-1], padded // LANES, LANES)


# The type, and conversions to it.


class VectorType(types.Type):
    """The numba type of a vector of `count` elements."""

    def __init__(self, element: Any, count: int = LANES) -> None:
        self.element = element
        self.count = count
        self.is_float = isinstance(element, types.Float)
        super().__init__(f"{element}x{count}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to hold such a value in one of LLVM's own vectors."""

    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _vector_among(*operand_types: Any) -> VectorType | None:
    """Return the vector type of the operands, if all but the scalars have the same one."""
    others = {kind for kind in operand_types if not isinstance(kind, types.Number)}
    if len(others) != 1:
        return None
    kind = others.pop()
    return kind if isinstance(kind, VectorType) else None


def _broadcast(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    """Emit a copy of a scalar in every lane."""
    scalar = context.cast(builder, value, given, wanted.element)
    empty = context.get_value_type(wanted)(ir.Undefined)
    in_first_lane = builder.insert_element(empty, scalar, _INT32(0))
    zero_indices = ir.VectorType(_INT32, wanted.count)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, zero_indices)


def _convert(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    """Emit a scalar or a vector as the `wanted` type. To and from floats, integers have a sign."""
    if given == wanted:
        return value
    if not isinstance(given, VectorType):
        return _broadcast(context, builder, value, given, wanted)

    widens = wanted.element.bitwidth > given.element.bitwidth
    if given.is_float and wanted.is_float:
        instruction = builder.fpext if widens else builder.fptrunc
    elif given.is_float:
        instruction = builder.fptosi
    elif wanted.is_float:
        instruction = builder.sitofp
    else:
        instruction = builder.zext if widens else builder.trunc
    return instruction(value, context.get_value_type(wanted))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, list[Any]]:
    """Return the operands' vector type, and each of them converted to it."""
    vector: Any = _vector_among(*kinds)
    pairs = zip(values, kinds, strict=True)
    return vector, [_convert(context, builder, value, kind, vector) for value, kind in pairs]


def _conversion(wanted: VectorType) -> Callable[[Any], Vector]:
    """Return the intrinsic that converts a scalar or a vector to the `wanted` type."""

    def convert(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _convert(context, builder, args[0], signature.args[0], wanted)

        return wanted(value), emit

    return intrinsic(convert)


floats = _conversion(VectorType(types.float32))
doubles = _conversion(VectorType(types.float64))
words = _conversion(VectorType(types.uint32))
run_of = _conversion(VectorType(types.float64, RUN))

_SAME_WIDTH = {
    types.float32: types.uint32,
    types.uint32: types.float32,
    types.float64: types.uint64,
    types.uint64: types.float64,
}


@intrinsic
def reinterpret(_: Any, value: Any) -> Any:
    """Return the bits of floats as unsigned integers, or the reverse."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    result = VectorType(_SAME_WIDTH[value.element], value.count)
    return result(value), emit


# Operators.


def _register(function: Any, result_type: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Teach numba a binary operator, for two vectors or for a vector and a scalar."""
    type_callable(function)(lambda context: result_type)
    lower_builtin(function, VectorType, VectorType)(emit)
    lower_builtin(function, VectorType, types.Number)(emit)
    lower_builtin(function, types.Number, VectorType)(emit)


def _define_arithmetic(*functions: Any, on_floats: str = "", on_integers: str) -> None:
    """Define operators by the names of LLVM's instructions."""

    def result_type(a: Any, b: Any) -> Any:
        return _vector_among(a, b)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, operands = _operands(context, builder, signature.args, args)
        instruction = getattr(builder, on_floats if vector.is_float else on_integers)
        return instruction(*operands)

    for function in functions:
        _register(function, result_type, emit)


def _define_comparison(function: Any, symbol: str) -> None:
    """Define a comparison, which gives a vector of booleans. It is false for NaN."""

    def result_type(a: Any, b: Any) -> Any:
        vector = _vector_among(a, b)
        return VectorType(types.boolean, vector.count) if vector else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, operands = _operands(context, builder, signature.args, args)
        compare = builder.fcmp_ordered if vector.is_float else builder.icmp_unsigned
        return compare(symbol, *operands)

    _register(function, result_type, emit)


_define_arithmetic(operator.add, operator.iadd, on_floats="fadd", on_integers="add")
_define_arithmetic(operator.sub, operator.isub, on_floats="fsub", on_integers="sub")
_define_arithmetic(operator.mul, operator.imul, on_floats="fmul", on_integers="mul")
_define_arithmetic(operator.truediv, on_floats="fdiv", on_integers="udiv")
_define_arithmetic(operator.and_, on_integers="and_")
_define_arithmetic(operator.or_, on_integers="or_")
_define_arithmetic(operator.xor, operator.ixor, on_integers="xor")
_define_arithmetic(operator.lshift, on_integers="shl")
_define_arithmetic(operator.rshift, on_integers="lshr")
_define_comparison(operator.lt, "<")
_define_comparison(operator.gt, ">")


# Functions of vectors.


def _llvm_function(name: str) -> Callable[..., Any]:
    """Return an `emit` that calls LLVM's built-in function of this name on vectors of floats."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, operands = _operands(context, builder, signature.args, args)
        llvm_vector = context.get_value_type(vector)
        function_type = ir.FunctionType(llvm_vector, [llvm_vector] * len(operands))
        full_name = f"llvm.{name}.v{vector.count}f{vector.element.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
        return builder.call(function, operands)

    return emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, in one instruction where the processor has it."""
    vector: Any = _vector_among(a, b, c)
    return vector(a, b, c), _llvm_function("fmuladd")


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """Return the square root in each lane."""
    return value(value), _llvm_function("sqrt")


@intrinsic
def ceil(_: Any, value: Any) -> Any:
    """Round each lane up to a whole number, which stays a float."""
    return value(value), _llvm_function("ceil")


@intrinsic
def where(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """Choose in each lane, as `numpy.where` does."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask, *choices = args
        _, *choice_types = signature.args
        _, choices = _operands(context, builder, choice_types, choices)
        return builder.select(mask, *choices)

    vector: Any = _vector_among(then, otherwise)
    return vector(condition, then, otherwise), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Return the sum over a vector of floats, by adding its halves until one element is left."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        while sums.type.count > 1:
            half = sums.type.count // 2
            indices = ir.VectorType(_INT32, half)
            lower = builder.shuffle_vector(sums, sums, indices(list(range(half))))
            upper = builder.shuffle_vector(sums, sums, indices(list(range(half, 2 * half))))
            sums = builder.fadd(lower, upper)
        return builder.extract_element(sums, _INT32(0))

    return value.element(value), emit


@intrinsic
def any_lane(_: Any, condition: Any) -> Any:
    """Return whether a comparison holds in some lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(condition.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), emit


# Moving vectors from and to arrays.


def _load_and_store(count: int, stride: int) -> tuple[Any, Any]:
    """Return a load and a store of `count` elements, at `stride` times an index into a flat array.

    For an array that is not contiguous they have no signature, so the kernel fails to compile.
    """

    def locate(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, int]:
        """Return a pointer to the vector, and the alignment in bytes that it is sure to have."""
        array_type = signature.args[0]
        array, index, *_ = args
        data = context.make_array(array_type)(context, builder, array).data
        first_element = builder.gep(data, [builder.mul(index, index.type(stride))])
        llvm_vector = context.get_value_type(VectorType(array_type.dtype, count))
        pointer = builder.bitcast(first_element, llvm_vector.as_pointer())
        return pointer, array_type.dtype.bitwidth // 8

    def load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer, alignment = locate(context, builder, signature, args)
            return builder.load(pointer, align=alignment)

        if array.layout != "C":
            return None
        return VectorType(array.dtype, count)(array, types.intp), emit

    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            wanted = VectorType(array.dtype, count)
            converted = _convert(context, builder, args[-1], signature.args[-1], wanted)
            pointer, alignment = locate(context, builder, signature, args)
            builder.store(converted, pointer, align=alignment)
            return context.get_dummy_value()

        if array.layout != "C":
            return None
        return types.none(array, types.intp, value), emit

    return intrinsic(load), intrinsic(store)


# load(array, row) and store(array, row, value) see a contiguous array as (rows, LANES).
load, store = _load_and_store(count=LANES, stride=LANES)
# load_run(array, start) and store_run(array, start, value) take RUN neighbours from any element.
load_run, store_run = _load_and_store(count=RUN, stride=1)
