"""Fixed-point arithmetic for the periodic work.

On a board every float, and every integer past 2^30, is an allocation, and allocations bring collections
that stop everything but the tick for tens of milliseconds.
"""

import micropython


@micropython.viper
def times_q16(value: int, factor_q16: int) -> int:
    """value * factor, rounded. The factor is not negative, and only the result needs to fit 31 bits."""
    fraction = factor_q16 & 0xFFFF
    low = ((value & 0x7FFF) * fraction >> 15) + 1
    return (
        value * (factor_q16 >> 16) + ((value >> 16) * fraction) + (((value >> 15 & 1) * fraction + low) >> 1)
    )
