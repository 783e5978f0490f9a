"""Hands out places in the block's array."""

from __future__ import annotations

from array import array
from typing import TypeAlias

Words: TypeAlias = "array[int]"

_NEAR_END = 128  # Thumb reaches the words before this in one instruction
_next = [0, _NEAR_END]


def word(count: int = 1) -> int:
    _next[0] += count
    if _next[0] > _NEAR_END:
        raise ValueError("the words below %d are all taken" % _NEAR_END)
    return _next[0] - count


def table(count: int) -> int:
    _next[1] += count
    return _next[1] - count


def taken() -> int:
    return _next[1]
