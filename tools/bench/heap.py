"""The heap: what is live, and how fast garbage is made."""

from statistics import median

from tools.bench.rig import Rig

LIVE_KB = 120
QUIET_BYTES_PER_S = 900  # main.py collects after every 56 KB: once a minute
SETUPS = {
    "CC": "CURR 2",
    "CV": "FUNC CV;:VOLT 10",
    "CR": "FUNC CR;:RES 5",
    "CP": "FUNC CP;:POW 20",
    "LED": "FUNC LED;:LED:VOLT 8;RES 1",
    "MPPT": "FUNC MPPT",
    "transient": "CURR:TRAN:ALEV 3;BLEV 1;AWID 5;BWID 15;:TRAN ON",
    "list": "LIST:MODE CC;STEP 2;COUN 0;LEV 0,1;LEV 1,3;WID 0,0.01;WID 1,0.01;:FUNC:MODE LIST",
    "battery": "BATT:VST 3;LEV 1;:FUNC:MODE BATT",
    "OCP": "OCP:ISET 0.5;IST 0.01;IDEL 100;IMIN 1;IMAX 4;VOCP 5;:FUNC:MODE OCP",
    "OPP": "OPP:PSET 5;PST 0.1;PDEL 100;PMIN 10;PMAX 30;VOPP 5;:FUNC:MODE OPP",
}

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
print(*times)
"""


def _live_kb(rig: Rig) -> float:
    used = int(rig.pico.exec("import gc; gc.collect(); print(gc.mem_alloc())"))
    rig.back_to_scpi()
    return used / 1024


def live(rig: Rig) -> None:
    """Live heap"""
    rig.sink("CURR 2")
    rig.row("after CURR 2;INP ON, KB", _live_kb(rig), LIVE_KB)


def garbage(rig: Rig) -> None:
    """Bytes allocated in a second, with no host"""
    for name, setup in SETUPS.items():
        rig.sink(setup, 0.3)
        rig.row(name, rig.pico.allocated_bytes(1), QUIET_BYTES_PER_S)
        rig.expect_input_on(setup)


def block(rig: Rig) -> None:
    """A block's work in ms, with the ticks that interrupt it"""
    for name, setup in {**SETUPS, "input off": "CURR 2"}.items():
        rig.sink(setup)
        times_us = [int(line) for line in rig.pico.exec(_TIME_BLOCKS % (name in SETUPS)).split()][-60:]
        rig.back_to_scpi()
        rig.row(f"{name}, median", median(times_us) / 1000)
        rig.row(f"{name}, longest of 60", max(times_us) / 1000, 1)


def loaded(rig: Rig) -> None:
    """Live heap once every program has been loaded"""
    for setup in SETUPS.values():
        rig.sink(setup, 0)
    rig.row("KB", _live_kb(rig))
