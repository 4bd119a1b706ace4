"""Choosing between two values without a branch."""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic, overload


def either(condition: Any, if_true: Any, if_false: Any) -> Any:
    """For a condition that depends on chance. The values must be integers of one type.

    LLVM turns a plain conditional in a loop into a jump, which the processor then guesses wrong half
    the time. This one is marked as unpredictable, so it stays a conditional move.
    """
    return if_true if condition else if_false


@intrinsic
def _select(_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        condition, if_true, if_false = arguments
        # An empty instruction hides the value's origin. Else LLVM rewrites the choice, without the mark.
        hidden = builder.asm(ir.FunctionType(if_true.type, [if_true.type]), "", "=r,0", [if_true], False)
        chosen = builder.select(condition, hidden, if_false)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return if_true(condition, if_true, if_true), generate


@overload(either, jit_options={"forceinline": True})
def _compile_either(condition: Any, if_true: Any, if_false: Any) -> Any:
    def implementation(condition: Any, if_true: Any, if_false: Any) -> Any:
        return _select(condition, if_true, if_false)  # type: ignore[call-arg]

    return implementation
