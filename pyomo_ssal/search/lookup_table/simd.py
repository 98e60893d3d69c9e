"""Provides the one vector operation that numba does not generate by itself."""

from typing import Any

from llvmlite import ir

from pyomo_ssal.jit.compiling import numba

cgutils, types = numba.core.cgutils, numba.types

#: A cache line holds this many 64-bit words of a bitmap, with one bit for each slot of the table.
WORDS_PER_LINE = 8
SLOTS_PER_LINE = 64 * WORDS_PER_LINE


@numba.extending.intrinsic
def nonzero_words(context: Any, bits: Any, offsets: Any, count: Any, word: Any) -> Any:
    """AND the cache lines that start at bits[offsets[i] + word], for i below `count`.

    Bit w of the result says whether word w of the outcome is not zero.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits, offsets = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:2], arguments)
        )
        count, word = arguments[2:]
        line = ir.VectorType(ir.IntType(64), WORDS_PER_LINE)
        alive = cgutils.alloca_once_value(builder, line([-1] * WORDS_PER_LINE))
        with cgutils.for_range(builder, count) as loop:
            offset = builder.add(builder.load(builder.gep(offsets, [loop.index])), word)
            address = builder.bitcast(builder.gep(bits, [offset]), line.as_pointer())
            builder.store(builder.and_(builder.load(alive), builder.load(address, align=8)), alive)
        nonzero = builder.icmp_unsigned("!=", builder.load(alive), line([0] * WORDS_PER_LINE))
        return builder.zext(builder.bitcast(nonzero, ir.IntType(WORDS_PER_LINE)), ir.IntType(64))

    return types.int64(bits, offsets, types.int64, types.int64), generate
