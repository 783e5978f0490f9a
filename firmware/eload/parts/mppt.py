"""Finds a source's maximum power point, and follows it, by moving CV's level. It is loaded only in MPPT.

The level stands 1.6 % above and below a centre in turn. Each power is compared with the mean of the one
before and the one after, which leaves out a steady change of the light. The centre then moves by

    (dP / P) / (dV / V) / 24

of itself, which on a solar panel is most of the way to the peak.
"""

from __future__ import annotations

from array import array

from eload.block.readings import CURRENT_UA, POWER_UW, SOURCE_Q8, VOLTAGE_UV, WAS_LIMITED

_MOST_Q10 = 64  # the largest move
_LEAST_UA = 1500
_LEAST_UV = 500_000
_WAITING = 0x7FFF  # a level that no source reaches


def _within(value: int, most: int) -> int:
    return most if value > most else value if value > -most else -most


class PeakSeeker:
    def __init__(self, block: array[int]) -> None:
        self._block = block
        self.start(0)

    def start(self, dwell_blocks: int) -> int:
        """At 80 % of the open-circuit voltage, where a panel has its peak. Returns the level, in counts."""
        self._dwell = dwell_blocks
        self._centre_q4 = max(0, self._block[SOURCE_Q8]) // 20
        self._blocks = self._older_uw = self._old_uw = self._older_q4 = self._old_q4 = 0
        self._side = 1
        return self._centre_q4 >> 4 if self._block[VOLTAGE_UV] > _LEAST_UV else _WAITING

    def level(self) -> int:
        """Takes a block. Returns a new level, or -1."""
        self._blocks += 1
        if self._blocks < self._dwell:  # only the last block of a stay is settled
            return -1
        block = self._block
        volts_q4, power_uw, limited = block[SOURCE_Q8] >> 4, block[POWER_UW], block[WAS_LIMITED]
        if block[CURRENT_UA] < _LEAST_UA and limited:
            return self.start(self._dwell)  # the source has gone, has come, or is under the level
        self._blocks = 0
        if self._older_uw > 1000:
            self._move(
                (power_uw + self._older_uw >> 1) - self._old_uw,
                (volts_q4 + self._older_q4 >> 1) - self._old_q4,
            )
        if limited and volts_q4 > self._centre_q4:  # stay by the voltage that can be reached
            self._centre_q4 = volts_q4 - (volts_q4 >> 7)
        self._older_uw, self._old_uw = self._old_uw, power_uw
        self._older_q4, self._old_q4 = self._old_q4, volts_q4
        self._side = -self._side
        return self._centre_q4 + self._side * ((self._centre_q4 >> 6) + 32) >> 4

    def _move(self, rise_uw: int, rise_q4: int) -> None:
        centre_q4 = self._centre_q4
        if abs(rise_q4) < centre_q4 >> 8 or not rise_q4:  # the voltage has not followed
            return
        share_q10 = rise_uw // ((max(self._old_uw, self._older_uw) >> 10) + 1)
        share_q10 = _within(share_q10, 1024) * (centre_q4 // rise_q4) // 24
        self._centre_q4 = (_within(share_q10, _MOST_Q10) * centre_q4 >> 10) + centre_q4
