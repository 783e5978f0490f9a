"""A discharge's curve, in an array of its own: when that is full, every other row goes."""

import micropython

from eload.base.viper import ptr32
from eload.block import discharge, totals
from eload.block.words import Words

COUNT = 0  # of rows
EVERY = 1  # blocks
WAIT = 2
PARTS = 3  # how many of a column's units make a mAh, a mWh and a second
FIRST = 6
ROW_WORDS = 5  # charge, energy, time, uV, uA
ROWS = 128

_MOST = 100_000_000  # of a total; there its column loses a digit


@micropython.viper
def follow(curve: object, block: object, at_once: int) -> object:
    """Takes a block. The first and the last row are taken `at_once`."""
    c, b = ptr32(curve), ptr32(block)
    if not at_once:
        c[WAIT] = c[WAIT] - 1
    if at_once or not c[WAIT]:
        _add_row(c, b)
        if c[COUNT] == ROWS - 1:  # an odd number, so that the newest stays
            _thin(c)
        c[WAIT] = c[EVERY]
    return None


def _add_row(c: Words, b: Words) -> None:
    row, column = FIRST + ROW_WORDS * c[COUNT], 0
    while column < 3 and c[COUNT]:  # the first row is from before the totals start
        total = totals.CHARGE + 3 * column
        while c[PARTS + column] > 1 and b[total + 2] >= _MOST // c[PARTS + column]:
            _drop_digit(c, column, row)
        parts = c[PARTS + column]
        c[row + column] = b[total + 2] * parts + b[total + 1] // (totals.PARTS // parts)
        column += 1
    c[row + 3], c[row + 4] = b[discharge.LAST_UV], b[discharge.LAST_UA]
    c[COUNT] = c[COUNT] + 1


def _drop_digit(c: Words, column: int, end: int) -> None:
    c[PARTS + column] = c[PARTS + column] // 10
    at = FIRST + column
    while at < end:
        c[at] = c[at] // 10
        at += ROW_WORDS


def _thin(c: Words) -> None:
    c[COUNT], c[EVERY] = ROWS // 2, 2 * c[EVERY]
    at = FIRST + ROW_WORDS
    while at < FIRST + ROW_WORDS * ROWS // 2:
        kept, end = 2 * at - FIRST, at + ROW_WORDS
        while at < end:
            c[at] = c[kept]
            at, kept = at + 1, kept + 1
