"""Charge, energy and time: exact, and of any size.

A total of microunits times microseconds has three digits. 10^4 of the first make one of the second, and
PARTS of those make one of the third, which is thus a milliunit-hour.
"""

from eload.block.maths import lesser
from eload.block.words import Words, word

CHARGE = word(3)
ENERGY = word(3)
TIME = word(3)
_RATES = word(3)  # of each, in this block

PARTS = 360_000_000
_PER_SECOND = 3_600_000  # the rate at which the third digit counts seconds


def add(b: Words, current_ua: int, power_uw: int, dt_us: int) -> None:
    b[_RATES], b[_RATES + 1], b[_RATES + 2] = current_ua, power_uw, _PER_SECOND
    while dt_us > 0:
        slice_us = lesser(dt_us, 16000)  # so that `middle` fits 32 bits, at rates under 2^30
        dt_us -= slice_us
        which = 0
        while which < 3:
            _add(b, CHARGE + 3 * which, b[_RATES + which], slice_us)
            which += 1


def _add(b: Words, at: int, rate: int, dt_us: int) -> None:
    low = b[at] + rate % 10000 * dt_us
    middle = b[at + 1] + rate // 10000 * dt_us + low // 10000
    b[at] = low % 10000
    b[at + 1] = middle % PARTS
    b[at + 2] = b[at + 2] + middle // PARTS
