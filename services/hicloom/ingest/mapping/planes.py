"""Bases as two planes of bits, so that 64 of them are compared at once.

Word 2n holds the *keto* bits (set for G and T) of bases 64n to 64n + 63, and word 2n + 1 their *strong* bits (C and G).
They are bits 2 and 1 of a base's letter in either case. The complement of a base differs in its keto bit alone.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.io.scan import WIDTH, below_at, bit_1_at, bit_2_at, item_at, unusual_bases_at

KETO, STRONG = 0, 1
SURE_QUALITY = ord("!") + 10  # a base of lower quality is wrong once in ten times or more
_WORD = ir.IntType(64)


def _on_words(name: str, count: int) -> Callable[..., int]:
    """One of LLVM's functions of `count` words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_WORD, [_WORD] * count)
        return builder.call(builder.module.declare_intrinsic(name, [_WORD], kind), arguments)

    typed = types.int64(*[types.int64] * count), generate
    function: Callable[..., int] = intrinsic((lambda _, a: typed) if count == 1 else (lambda _, a, b, c: typed))
    return function


reversed_bits = _on_words("llvm.bitreverse", 1)
set_bits = _on_words("llvm.ctpop", 1)
shifted_pair = _on_words("llvm.fshr", 3)  # (high, low, n): the low word of the two, shifted right by n mod 64
_unsure_at = below_at(SURE_QUALITY)


@lean_kernel
def lowest(count: int) -> int:
    """A word with so many of its low bits set."""
    return -1 if count >= WIDTH else (1 << max(count, 0)) - 1


@lean_kernel
def plane_at(planes: Ints, plane: int, base: int) -> int:
    """The bits of the 64 bases from this one on."""
    word = 2 * (base >> 6) + plane
    return shifted_pair(item_at(planes, word + 2), item_at(planes, word), base)


@lean_kernel
def encode_read(data: Bytes, bases: int, qualities: int, length: int, planes: Ints, unsure: Ints) -> None:
    """`unsure` gets a bit for each N and each base of low quality. Bits past the read's end mean nothing."""
    for word in range((length + WIDTH - 1) >> 6):
        at = bases + WIDTH * word
        planes[2 * word + KETO], planes[2 * word + STRONG] = bit_2_at(data, at), bit_1_at(data, at)
        unsure[word] = unusual_bases_at(data, at) | _unsure_at(data, qualities + WIDTH * word)
