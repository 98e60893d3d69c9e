"""Gives kernels a SIMD vector of sixteen float32, since numba vectorises only long inner loops.

LLVM maps it to whatever vector registers the machine has. Each operation is a numba intrinsic: it
gets a typing context and its arguments' types, and returns its signature and a code generator.
"""

from typing import Any

from llvmlite import ir

from pyomo_ssal.jit.compiling import numba

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(numba.types.Type):
    """Stands for the vector in numba's type system."""


_LANES = _LanesType("lanes")


@numba.extending.register_model(_LanesType)
class _LanesModel(numba.extending.models.PrimitiveModel):
    """Tells numba which LLVM type holds the vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@numba.extending.intrinsic
def load(_: Any, floats: Any, start: Any) -> Any:
    """Return the vector at flat index `start` of a contiguous array of float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(floats)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())
        return builder.load(address, align=4)

    return _LANES(floats, numba.int64), generate


@numba.extending.intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """Return a vector with the number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return _permuted(builder, first, [0] * LANES)

    return _LANES(numba.float32), generate


@numba.extending.intrinsic
def add(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _LANES(_LANES, _LANES), generate


@numba.extending.intrinsic
def positive_part(_: Any, lanes: Any) -> Any:
    """Return the maximum of each lane and zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _select(builder, ">", arguments[0], _VECTOR(None))

    return _LANES(_LANES), generate


@numba.extending.intrinsic
def horizontal_min(_: Any, lanes: Any) -> Any:
    """Return the least number in any lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,) = arguments
        for distance in 8, 4, 2, 1:
            partners = _permuted(builder, vector, [lane ^ distance for lane in range(LANES)])
            vector = _select(builder, "<", vector, partners)
        return builder.extract_element(vector, _INDEX(0))

    return numba.float32(_LANES), generate


@numba.extending.intrinsic
def extract(_: Any, lanes: Any, lane: Any) -> Any:
    """Return the number in one lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return numba.float32(_LANES, numba.int64), generate


def _permuted(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, LANES)(order))


def _select(builder: Any, comparison: str, left: Any, right: Any) -> Any:
    """Emit code that takes `left` in the lanes where the comparison holds, and else `right`."""
    return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)
