"""The few things that LLVM will not work out from Python, as its own instructions, which suit any processor.

Each takes the types of a call, and gives its signature and what to emit. branchless.py says what they do.
"""

from typing import Any

from llvmlite import ir
from numba import types

LANES = 8


def conditional_move(_typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """LLVM turns a plain conditional in a loop into a jump, unless it is marked as unpredictable."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        condition, if_true, if_false = arguments
        # An empty instruction hides the value's origin. Else LLVM rewrites the choice, without the mark.
        hidden = builder.asm(ir.FunctionType(if_true.type, [if_true.type]), "", "=r,0", [if_true], False)
        chosen = builder.select(condition, hidden, if_false)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return if_true(condition, if_true, if_true), emit


def compare_lanes(_typing: Any, values: Any, first: Any, least: Any, most: Any) -> Any:
    def emit(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        eight = builder.load(_lanes_at(target, builder, values, *arguments[:2]), align=1)
        above = builder.icmp_unsigned(">=", eight, _in_every_lane(builder, arguments[2]))
        below = builder.icmp_unsigned("<=", eight, _in_every_lane(builder, arguments[3]))
        return builder.bitcast(builder.and_(above, below), ir.IntType(LANES))

    return types.uint8(values, types.uint64, values.dtype, values.dtype), emit


def add_lanes(_typing: Any, source: Any, first: Any, added: Any, sums: Any, place: Any) -> Any:
    def emit(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        eight = builder.load(_lanes_at(target, builder, source, *arguments[:2]), align=1)
        total = builder.add(eight, _in_every_lane(builder, arguments[2]))
        builder.store(total, _lanes_at(target, builder, sums, *arguments[3:]), align=1)

    return types.void(source, types.uint64, source.dtype, sums, types.uint64), emit


def _lanes_at(target: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    assert (kind.ndim, kind.layout) == (1, "C")
    assert kind.dtype in types.unsigned_domain
    data = target.make_array(kind)(target, builder, array).data
    lanes = ir.VectorType(target.get_data_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(data, [first]), lanes.as_pointer())


def _in_every_lane(builder: Any, value: Any) -> Any:
    empty, index = ir.VectorType(value.type, LANES)(None), ir.IntType(32)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, LANES)(None))
