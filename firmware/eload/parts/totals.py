"""Charge, energy and time since the input went on."""

from eload.block.totals import CHARGE, ENERGY, PARTS, TIME
from eload.parts.loop import Loop


class Total:
    """A count of millionths. It prints in full, where a single-precision float has seven digits."""

    def __init__(self, millionths: int) -> None:
        self.millionths = millionths

    def __float__(self) -> float:
        return self.millionths / 1e6

    def __str__(self) -> str:
        whole, part = divmod(abs(self.millionths), 1000000)
        return ("-%d.%06d" if self.millionths < 0 else "%d.%06d") % (whole, part)


class Totals:
    def __init__(self, loop: Loop) -> None:
        self._block = loop.block

    def clear(self) -> None:
        for at in range(CHARGE, TIME + 3):
            self._block[at] = 0

    def count(self, which: int, parts: int = 1) -> int:
        """mAh, mWh or s, times `parts` (which divides 10^6), rounded down. Allocates nothing under 2^30."""
        block = self._block
        return block[which + 2] * parts + block[which + 1] // (PARTS // parts)

    def charge_mah(self) -> Total:
        return Total(self.count(CHARGE, 1000000))

    def energy_wh(self) -> Total:
        return Total(self.count(ENERGY, 1000))

    def on_time_s(self) -> Total:
        return Total(self.count(TIME, 1000000))
