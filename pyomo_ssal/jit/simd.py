"""Sixteen floats at once, for kernels. numba vectorises only long inner loops by itself.

LLVM maps them to whatever vector registers the machine has.
"""

from typing import Any

from llvmlite import ir

from pyomo_ssal.jit.compiling import numba

LANES = 16
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


class _LanesType(numba.types.Type):
    pass


_LANES = _LanesType("lanes")


@numba.extending.register_model(_LanesType)
class _LanesModel(numba.extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@numba.extending.intrinsic
def load(_: Any, floats: Any, start: Any) -> Any:
    """From a flat array of float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(floats)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())
        return builder.load(address, align=4)

    return _LANES(floats, numba.int64), generate


@numba.extending.intrinsic
def spread(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return _permuted(builder, first, [0] * LANES)

    return _LANES(numba.float32), generate


@numba.extending.intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda _, builder, __, pair: builder.fadd(*pair)


@numba.extending.intrinsic
def positive_part(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _winner(builder, ">", arguments[0], _VECTOR(None))

    return _LANES(_LANES), generate


@numba.extending.intrinsic
def least(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,) = arguments
        for distance in 8, 4, 2, 1:
            partners = _permuted(builder, vector, [lane ^ distance for lane in range(LANES)])
            vector = _winner(builder, "<", vector, partners)
        return builder.extract_element(vector, _INDEX(0))

    return numba.float32(_LANES), generate


@numba.extending.intrinsic
def in_lane(_: Any, lanes: Any, lane: Any) -> Any:
    signature = numba.float32(_LANES, numba.int64)
    return signature, lambda _, builder, __, pair: builder.extract_element(*pair)


def _permuted(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, LANES)(order))


def _winner(builder: Any, comparison: str, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)
