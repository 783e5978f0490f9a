"""A discharge's curve, as it is read."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

from eload.base.declare import Block
from eload.block import curve

_HEADING = b"time_s,voltage_v,current_a,charge_mah,energy_wh"
_ROW = b"\n%13.3f,%8.4f,%8.4f,%15.5f,%14.7f"  # fixed width: a block states its length first
_ROW_BYTES = 63


class Curve(Block):
    """At the REPL, a sequence of (s, V, A, mAh, Wh)."""

    def __init__(self, words: array[int] | None = None) -> None:
        """Given `words`, a copy that stays as it is while it is being sent."""
        self.words = array("i", words or bytes(4 * (curve.FIRST + curve.ROW_WORDS * curve.ROWS)))
        if not words:
            self.words[curve.EVERY] = 4
            self.words[curve.PARTS : curve.FIRST] = array("i", (1000000, 1000000, 1000))

    def __len__(self) -> int:
        return self.words[curve.COUNT]

    def __getitem__(self, index: int) -> tuple[float, ...]:
        at = curve.FIRST + curve.ROW_WORDS * range(len(self))[index]
        charge, energy, time, uv, ua = self.words[at : at + curve.ROW_WORDS]
        per_mah, per_mwh, per_s = self.words[curve.PARTS : curve.FIRST]
        return time / per_s, uv / 1e6, ua / 1e6, charge / per_mah, energy / per_mwh / 1000

    def __repr__(self) -> str:
        return "<%d rows: %s>" % (len(self), _HEADING.decode())

    def chunks(self) -> Iterator[bytes]:
        length = len(_HEADING) + len(self) * _ROW_BYTES
        yield b"#%d%d" % (len(str(length)), length) + _HEADING
        for row in range(len(self)):
            yield _ROW % self[row]
