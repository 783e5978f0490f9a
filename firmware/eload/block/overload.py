"""The steps of an OCP or OPP test, in an array of its own. Levels are in uA or uW."""

import micropython

from eload.base.fixed import times_q16
from eload.base.viper import ptr32
from eload.block.maths import is_beyond, lesser
from eload.block.readings import VOLTAGE_UV, WAS_LIMITED
from eload.block.words import Words
from eload.tick.voltage_loop import HELD

NEXT, STEP, LEAST, MOST, VON_UV, TRIP_UV, DELAY_MS, DWELL_MS, TIMEOUT_MS = range(9)
SHIFT, SCALE_Q16 = 9, 10  # counts, with SHIFT fraction bits, in a millionth of the unit
LEVEL, COUNTS = 11, 12  # of this step; LEVEL is -1 before the first
_BEFORE, _PRESENT, _ELAPSED_MS, _SPARE_US, _LIMITED = range(13, 18)
WORDS = 18

# What a block can bring about.
BEGIN, STEPPED, PASSED, FAILED, LIMITED, TIMED_OUT = range(1, 7)

_PRESENT_UV = 200_000  # less is no supply, whatever VON is
_LIMITED_BLOCKS = 5  # at a limit of the load's own, and not on the way to a collapse


@micropython.viper
def advance(test: object, block: object, state: object, dt_us: int) -> int:
    """Takes a block. Returns what it has brought about, or 0."""
    t, b, s = ptr32(test), ptr32(block), ptr32(state)
    spare_us = t[_SPARE_US] + dt_us
    t[_ELAPSED_MS], t[_SPARE_US] = t[_ELAPSED_MS] + spare_us // 1000, spare_us % 1000
    due_ms = t[_ELAPSED_MS] + dt_us // 2000  # a time ends on the nearest block
    event = 0
    if t[LEVEL] < 0:
        was_present = t[_PRESENT]
        t[_PRESENT] = 1 if b[VOLTAGE_UV] >= t[VON_UV] and b[VOLTAGE_UV] >= _PRESENT_UV else 0
        if not (was_present and t[_PRESENT]):
            t[_ELAPSED_MS] = 0
        elif due_ms >= t[DELAY_MS]:
            event = BEGIN
    elif b[VOLTAGE_UV] < t[TRIP_UV] or (b[WAS_LIMITED] and s[HELD]):
        return PASSED if t[_BEFORE] >= t[LEAST] else FAILED
    elif b[WAS_LIMITED]:
        t[_LIMITED] = t[_LIMITED] + 1
        return LIMITED if t[_LIMITED] >= _LIMITED_BLOCKS else 0
    elif due_ms >= t[DWELL_MS]:
        t[_LIMITED] = 0
        if t[LEVEL] >= t[MOST]:
            return TIMED_OUT if due_ms >= t[DWELL_MS] + t[TIMEOUT_MS] else 0
        event = STEPPED
    if event:
        _step(t)
    return event


def _step(t: Words) -> None:
    """The window's two ends are steps too, so the verdict does not depend on the step's size."""
    level, least, rounding = t[NEXT], t[LEAST], t[STEP] // 100
    if t[LEVEL] >= 0 and t[LEVEL] < least and least < level - rounding:
        level = least
    else:
        rise = lesser(t[STEP], t[MOST] - level)
        t[NEXT] = level + rise
    away = level - least
    if not is_beyond(away, rounding):
        level = least
    if t[MOST] - level <= rounding:
        level = t[MOST]
    t[_BEFORE], t[LEVEL] = t[LEVEL], level
    t[_ELAPSED_MS] = t[_SPARE_US] = 0
    counts = times_q16(level, t[SCALE_Q16])
    t[COUNTS] = counts + (1 << t[SHIFT] >> 1) >> t[SHIFT]
