"""Provides the one vector operation that numba does not generate by itself."""

from typing import Any

from llvmlite import ir

from pyomo_ssal.jit.compiling import numba

#: A cache line holds this many 64-bit words of a bitmap, with one bit for each slot of the table.
WORDS_PER_LINE = 8
SLOTS_PER_LINE = 64 * WORDS_PER_LINE
_WORD = ir.IntType(64)
_LINE = ir.VectorType(_WORD, WORDS_PER_LINE)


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
        before = builder.block
        test, body, end = map(builder.append_basic_block, ("test", "body", "end"))
        builder.branch(test)
        with builder.goto_block(test):
            # A phi node is a loop's variable: it has a value for each block that leads to it.
            index, alive = builder.phi(_WORD), builder.phi(_LINE)
            index.add_incoming(_WORD(0), before)
            alive.add_incoming(_LINE([-1] * WORDS_PER_LINE), before)
            builder.cbranch(builder.icmp_signed("<", index, count), body, end)
        with builder.goto_block(body):
            offset = builder.add(builder.load(builder.gep(offsets, [index])), word)
            address = builder.bitcast(builder.gep(bits, [offset]), _LINE.as_pointer())
            alive.add_incoming(builder.and_(alive, builder.load(address, align=8)), body)
            index.add_incoming(builder.add(index, _WORD(1), flags=["nsw"]), body)
            builder.branch(test)
        builder.position_at_end(end)
        nonzero = builder.icmp_unsigned("!=", alive, _LINE([0] * WORDS_PER_LINE))
        return builder.zext(builder.bitcast(nonzero, ir.IntType(WORDS_PER_LINE)), _WORD)

    return numba.int64(bits, offsets, numba.int64, numba.int64), generate
