"""Explicit SIMD vectors for numba: the only module that writes LLVM code.

LLVM does not vectorise loops as short as a particle cloud, so the kernels put one independent
problem in each of `LANES` lanes and compute on whole vectors. Arithmetic, bit and comparison
operators work on them, and a scalar operand is copied to every lane. LLVM splits a vector to fit
the processor's registers, so this is portable. Nothing checks bounds.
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


def _doubles_per_register() -> int:
    if config.CPU_FEATURES is not None:
        return 8 if "+avx512f" in config.CPU_FEATURES else 4
    return 8 if binding.get_host_cpu_features().get("avx512f") else 4


# Loops along dates hold many accumulators, which must each fit one register.
RUN = _doubles_per_register()


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def in_lanes(values: Array) -> Array:
    """(..., N) as (..., groups, LANES). Spare lanes repeat the last value."""
    count = values.shape[-1]
    groups = -(-count // LANES)
    filled = values.take(np.minimum(np.arange(groups * LANES), count - 1), axis=-1)
    return filled.reshape(*values.shape[:-1], groups, LANES)


class VectorType(types.Type):
    def __init__(self, element: Any, count: int = LANES) -> None:
        self.element, self.count = element, count
        self.is_float = isinstance(element, types.Float)
        super().__init__(f"{element}x{count}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _vector_among(*given: Any) -> VectorType | None:
    """The one vector type among the operands, the others being scalars."""
    vectors = {kind for kind in given if not isinstance(kind, types.Number)}
    found = vectors.pop() if len(vectors) == 1 else None
    return found if isinstance(found, VectorType) else None


def _convert(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    """Copy a scalar to every lane, or convert a vector's elements. Integers count as signed."""
    target = context.get_value_type(wanted)
    if given == wanted:
        return value
    if not isinstance(given, VectorType):
        scalar = context.cast(builder, value, given, wanted.element)
        first = builder.insert_element(target(ir.Undefined), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(
            first, first, ir.VectorType(ir.IntType(32), wanted.count)(None)
        )
    if given.is_float != wanted.is_float:
        return (builder.fptosi if given.is_float else builder.sitofp)(value, target)
    wider = wanted.element.bitwidth > given.element.bitwidth
    if given.is_float:
        return (builder.fpext if wider else builder.fptrunc)(value, target)
    return (builder.zext if wider else builder.trunc)(value, target)


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, list[Any]]:
    vector: Any = _vector_among(*kinds)
    pairs = zip(values, kinds, strict=True)
    return vector, [_convert(context, builder, value, kind, vector) for value, kind in pairs]


def _define_operator(functions: list[Any], on_floats: str, on_integers: str) -> None:
    compares = on_floats in ("<", ">")

    def typer(a: Any, b: Any) -> Any:
        vector = _vector_among(a, b)
        return VectorType(types.boolean, vector.count) if vector and compares else vector

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, (a, b) = _operands(context, builder, signature.args, args)
        if compares:
            compare = builder.fcmp_ordered if vector.is_float else builder.icmp_unsigned
            return compare(on_floats, a, b)
        return getattr(builder, on_floats if vector.is_float else on_integers)(a, b)

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in (VectorType,) * 2, (VectorType, types.Number), (types.Number, VectorType):
            lower_builtin(function, *pair)(emit)


_define_operator([operator.add, operator.iadd], "fadd", "add")
_define_operator([operator.sub, operator.isub], "fsub", "sub")
_define_operator([operator.mul, operator.imul], "fmul", "mul")
_define_operator([operator.truediv], "fdiv", "udiv")
_define_operator([operator.and_], "", "and_")
_define_operator([operator.or_], "", "or_")
_define_operator([operator.xor, operator.ixor], "", "xor")
_define_operator([operator.lshift], "", "shl")
_define_operator([operator.rshift], "", "lshr")
_define_operator([operator.lt], "<", "<")
_define_operator([operator.gt], ">", ">")


def _conversion(wanted: VectorType) -> Callable[[Any], Vector]:
    def convert(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _convert(context, builder, args[0], signature.args[0], wanted)

        return wanted(value), emit

    return intrinsic(convert)


floats = _conversion(VectorType(types.float32))
doubles = _conversion(VectorType(types.float64))
words = _conversion(VectorType(types.uint32))
run_of = _conversion(VectorType(types.float64, RUN))

_SAME_WIDTH = {types.float32: types.uint32, types.float64: types.uint64}
_SAME_WIDTH |= {integer: real for real, integer in _SAME_WIDTH.items()}


@intrinsic
def reinterpret(_: Any, value: Any) -> Any:
    """The bits of floats as unsigned integers, or the reverse."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return VectorType(_SAME_WIDTH[value.element], value.count)(value), emit


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, values = _operands(context, builder, signature.args, args)
        kind = ir.FunctionType(values[0].type, [value.type for value in values])
        full_name = f"llvm.{name}.v{vector.count}f{vector.element.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

    return emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    vector: Any = _vector_among(a, b, c)
    return vector(a, b, c), _llvm_function("fmuladd")


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return value(value), _llvm_function("sqrt")


@intrinsic
def ceil(_: Any, value: Any) -> Any:
    return value(value), _llvm_function("ceil")


@intrinsic
def where(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, values = _operands(context, builder, signature.args[1:], args[1:])
        return builder.select(args[0], *values)

    vector: Any = _vector_among(then, otherwise)
    return vector(condition, then, otherwise), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over a vector of floats, by halving."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rest, index = args[0], ir.IntType(32)
        while half := rest.type.count // 2:
            masks = (ir.VectorType(index, half)(list(range(i, i + half))) for i in (0, half))
            rest = builder.fadd(*(builder.shuffle_vector(rest, rest, mask) for mask in masks))
        return builder.extract_element(rest, index(0))

    return value.element(value), emit


@intrinsic
def any_lane(_: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(args[0].type.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), emit


def _access(count: int, stride: int) -> tuple[Any, Any]:
    """A load and a store of `count` elements, at `stride` times an index into a flat array."""

    def address(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, int]:
        array = signature.args[0]
        data = context.make_array(array)(context, builder, args[0]).data
        element = builder.gep(data, [builder.mul(args[1], args[1].type(stride))])
        vector = context.get_value_type(VectorType(array.dtype, count))
        return builder.bitcast(element, vector.as_pointer()), array.dtype.bitwidth // 8

    def load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer, alignment = address(context, builder, signature, args)
            return builder.load(pointer, align=alignment)

        signature = VectorType(array.dtype, count)(array, types.intp)
        return (signature, emit) if array.layout == "C" else None

    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            wanted = VectorType(array.dtype, count)
            converted = _convert(context, builder, args[2], signature.args[2], wanted)
            builder.store(converted, *address(context, builder, signature, args))
            return context.get_dummy_value()

        return (types.none(array, types.intp, value), emit) if array.layout == "C" else None

    return intrinsic(load), intrinsic(store)


# load(array, row) and store(array, row, value) see a contiguous array as (rows, LANES).
load, store = _access(LANES, LANES)
# load_run(array, start) and store_run(array, start, value) take RUN neighbours from any element.
load_run, store_run = _access(RUN, 1)
