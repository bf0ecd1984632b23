"""Primitives with which kernels read text 8 or 64 bytes at a time.

They read past the byte that they are pointed at, so their arrays are padded (see `streams.Block`). With
`NUMBA_BOUNDSCHECK=1` they check the whole of what they touch. Words are little-endian.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel

WIDTH = 64
TAB, NEWLINE, SPACE = b"\t\n "
_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_VECTOR = ir.VectorType(_BYTE, WIDTH)


def _pointer(context: Any, builder: Any, array_type: Any, place: Any, kind: Any, size: int) -> Any:
    array, at = context.make_array(array_type)(context, builder, place[0]), place[1]
    if context.enable_boundscheck:
        for index in (at, builder.add(at, _WORD(size - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [at]), kind.as_pointer())


def _reader(kind: Any, size: int, result: Callable[[Any, Any], Any]) -> Callable[[Bytes, int], int]:
    """A function of (bytes, index) that loads a value of this kind there, and makes an int64 of it."""

    def typed(typing_context: Any, data: Any, at: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, data, arguments, kind, size)
            return result(builder, builder.load(pointer, align=1, typ=kind))

        return types.int64(data, types.int64), generate

    function: Callable[[Bytes, int], int] = intrinsic(typed)
    return function


def _every(byte: int) -> Any:
    return ir.Constant(_VECTOR, [byte] * WIDTH)


def _mask(test: Callable[[Any, Any], Any]) -> Callable[[Bytes, int], int]:
    """Bit k of its result says whether byte `index + k` passes the test."""
    return _reader(_VECTOR, WIDTH, lambda builder, vector: builder.bitcast(test(builder, vector), _WORD))


def _not_acgt(builder: Any, vector: Any) -> Any:
    lower = builder.or_(vector, _every(0x20))
    a, c, g, t = (builder.icmp_unsigned("!=", lower, _every(base)) for base in b"acgt")
    return builder.and_(builder.and_(a, c), builder.and_(g, t))


def _with_bit(bit: int) -> Callable[[Bytes, int], int]:
    return _mask(lambda builder, vector: builder.icmp_unsigned("!=", builder.and_(vector, _every(1 << bit)), _every(0)))


def below_at(byte: int) -> Callable[[Bytes, int], int]:
    return _mask(lambda builder, vector: builder.icmp_unsigned("<", vector, _every(byte)))


byte_at = _reader(_BYTE, 1, lambda builder, value: builder.zext(value, _WORD))
uint16_at = _reader(ir.IntType(16), 2, lambda builder, value: builder.zext(value, _WORD))
int32_at = _reader(ir.IntType(32), 4, lambda builder, value: builder.sext(value, _WORD))
word_at = _reader(_WORD, 8, lambda builder, value: value)
item_at: Callable[[Any, int], int] = _reader(_WORD, 1, lambda builder, value: value)  # of int64, never from the end
blanks_at = below_at(SPACE + 1)
tabs_at = _mask(lambda builder, vector: builder.icmp_unsigned("==", vector, _every(TAB)))
newlines_at = _mask(lambda builder, vector: builder.icmp_unsigned("==", vector, _every(NEWLINE)))
unusual_bases_at = _mask(_not_acgt)
bit_1_at, bit_2_at = _with_bit(1), _with_bit(2)


def _bit_count(name: str) -> Callable[[int], int]:
    def typed(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, name)(arguments[0], ir.IntType(1)(0))

        return types.int64(types.int64), generate

    function: Callable[[int], int] = intrinsic(typed)
    return function


def _copy(typing_context: Any, target: Any, to: Any, source: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = builder.load(_pointer(context, builder, source, arguments[2:], _VECTOR, WIDTH), align=1, typ=_VECTOR)
        builder.store(vector, _pointer(context, builder, target, arguments[:2], _VECTOR, WIDTH), align=1)
        return context.get_dummy_value()

    return types.none(target, types.int64, source, types.int64), generate


lowest_bit = _bit_count("cttz")  # 64 if none is set
leading_zeros = _bit_count("ctlz")
copy_64: Callable[[Bytes, int, Bytes, int], None] = intrinsic(_copy)


@lean_kernel
def line_end(data: Bytes, at: int) -> int:
    """The index of the next line feed. There must be one."""
    step = lowest_bit(newlines_at(data, at))
    while step == WIDTH:
        at += WIDTH
        step = lowest_bit(newlines_at(data, at))
    return at + step


@lean_kernel
def mixed(value: int) -> int:
    """A one-to-one scrambling of 64 bits."""
    value *= 0x2545F4914F6CDD1D
    value = (value ^ ((value >> 32) & 0xFFFFFFFF)) * 0x5851F42D4C957F2D
    return value ^ ((value >> 32) & 0xFFFFFFFF)


@lean_kernel
def hash_of(data: Bytes, start: int, end: int) -> int:
    """63 bits that stand for a name. Among a billion names, the chance that any two share them is 5%."""
    value = (end - start) << 56
    while end - start >= 8:
        value = mixed(value ^ word_at(data, start))
        start += 8
    return mixed(value ^ (word_at(data, start) & ((1 << (8 * (end - start))) - 1))) & 0x7FFFFFFFFFFFFFFF


@lean_kernel
def number_in(data: Bytes, start: int, end: int) -> int:
    """The whole number that these bytes spell, or -1. The last 8 digits are converted at once."""
    value = 0 if 0 < end - start <= 18 else -1
    while end - start > 8 and value >= 0:
        digit = byte_at(data, start) - 48
        value = 10 * value + digit if 0 <= digit <= 9 else -1
        start += 1
    word = (word_at(data, start) ^ 0x3030303030303030) << ((8 * (8 - end + start)) & 63)
    wrong = (((word & 0x0F0F0F0F0F0F0F0F) + 0x0606060606060606) | word) & ~0x0F0F0F0F0F0F0F0F
    word = ((word * 2561) >> 8) & 0x00FF00FF00FF00FF
    word = ((word * 6553601) >> 16) & 0x0000FFFF0000FFFF
    word = ((word * 42949672960001) >> 32) & 0xFFFFFFFF
    return -1 if (wrong != 0) | (value < 0) else value * 100_000_000 + word


@lean_kernel
def split_line(data: Bytes, at: int, starts: Ints, ends: Ints) -> tuple[int, int]:
    """Find the first `len(starts)` fields of a line, between runs of white space. Returns (fields, next line)."""
    count, start, wanted = 0, at, len(starts)
    while True:
        blanks, stop = blanks_at(data, at), lowest_bit(newlines_at(data, at))
        step = lowest_bit(blanks)
        while step < WIDTH and step <= stop and count < wanted:
            if at + step > start:
                starts[count], ends[count] = start, at + step
                count += 1
            start = at + step + 1
            blanks ^= 1 << step
            step = lowest_bit(blanks)
        if stop < WIDTH:
            return count, at + stop + 1
        at += WIDTH


@lean_kernel
def split_at_tabs(data: Bytes, at: int, starts: Ints, ends: Ints) -> tuple[int, int]:
    """As `split_line`, for cells that may be empty or hold blanks. Empty ones at the end are not counted."""
    count, filled, start, wanted = 0, 0, at, len(starts)
    while True:
        newlines = newlines_at(data, at)
        marks, stop = tabs_at(data, at) | newlines, lowest_bit(newlines)
        step = lowest_bit(marks)
        while step < WIDTH and step <= stop and count < wanted:
            end = at + step
            while end > start and byte_at(data, end - 1) <= SPACE:
                end -= 1
            while start < end and byte_at(data, start) <= SPACE:
                start += 1
            starts[count], ends[count] = start, end
            count += 1
            filled = count if end > start else filled
            start = at + step + 1
            marks ^= 1 << step
            step = lowest_bit(marks)
        if stop < WIDTH:
            return filled, at + stop + 1
        at += WIDTH
