"""What all compiled loops share: the decorator, random draws, and grouping."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and cache the result where a folder can be written."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def inlined(function: Function) -> Function:
    """For the small steps of inner loops, where a call would cost more than the step."""
    return numba.njit(_nrt=False, forceinline=True, error_model="numpy")(function)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the processor for `array[index]` ahead of its use."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        int32 = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, int32(1), int32(3), int32(1)])
        return context.get_dummy_value()

    return numba.void(array, index), build


@inlined
def mix(value: np.uint64) -> np.uint64:
    """The output function of Steele, Lea and Flood's SplitMix64."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inlined
def scaled(bits: np.uint64, bound: int) -> int:
    """Map random bits evenly to the whole numbers from 0 up to `bound`."""
    return int(np.int64(bits >> np.uint64(12)) * 2.0**-52 * bound)


@inlined
def below(state: np.ndarray, bound: int) -> int:
    """A random whole number from 0 up to, not including, `bound`."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return scaled(mix(state[0]), bound)


@compiled
def shuffle(values: np.ndarray, state: np.ndarray) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(state, last + 1)
        values[last], values[other] = values[other], values[last]


@compiled
def positions_by_group(items: np.ndarray, group_of: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions in `items`, sorted by `group_of[item]`, and where each group starts among them."""
    starts = np.zeros(groups + 2, np.int64)
    for item in items:
        starts[group_of[item] + 2] += 1
    for group in range(groups):
        starts[group + 2] += starts[group + 1]
    positions = np.empty(len(items), np.uint32)
    for position, item in enumerate(items):
        cursor = group_of[item] + 1
        positions[starts[cursor]] = position
        starts[cursor] += 1
    return positions, starts[:-1]
