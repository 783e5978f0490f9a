"""How long the periodic work takes."""

from statistics import median

from tools.bench.heap import SETUPS
from tools.bench.rig import Rig

_TIME_BLOCKS = """
import time
instrument = load._door.inst
instrument.loop.port.background(None)
load.input = %r
times = [0] * 70
for n in range(len(times)):
    time.sleep_ms(10)
    began = time.ticks_us()
    instrument.poll()
    times[n] = time.ticks_diff(time.ticks_us(), began)
print(*times[10:])
del times
"""


def blocks_ms(rig: Rig, on: bool = True) -> list[float]:
    """60 in a row, with the settings as they are."""
    printed = rig.pico.exec(_TIME_BLOCKS % on)
    rig.back_to_scpi()
    return [int(us) / 1000 for us in printed.split()]


def block(rig: Rig) -> None:
    """A block's work in ms, with the ticks that interrupt it"""
    for name, setup in {**SETUPS, "input off": "CURR 2"}.items():
        rig.sink(setup)
        times_ms = blocks_ms(rig, name in SETUPS)
        rig.row(f"{name}, median", median(times_ms))
        rig.row(f"{name}, longest of 60", max(times_ms), 1)
