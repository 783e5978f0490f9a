"""Checks a board's converters and pins, so that a mistake is found before anything is flashed."""

import functools
import re
from collections.abc import Iterator
from typing import Any

from eloadctl.paths import FIRMWARE

_DRIVERS = FIRMWARE / "eload" / "drivers"
_OPTIONAL = ("VOLTAGE_PIN", "HEATSINK_PIN", "ENABLE_PIN", "FAN_PIN", "TRIGGER_PIN")
_INA226_SPAN_V = 0.08192
_INA226_MOST_V = 36


@functools.cache
def _drivers(port: str, kind: str) -> dict[str, str]:
    """The source of each driver that this port can use as an "Adc" or a "Dac", by its name."""
    found = {}
    for path in sorted(_DRIVERS.glob("*.py"), key=lambda path: path.stem.startswith(port + "_")):
        name, source = path.stem.removeprefix(port + "_"), path.read_text(encoding="utf-8")
        if f"class {kind}(" in source and not name.startswith(("rp2_", "esp32_")):
            found[name] = source
    return found


def mistakes(board: dict[str, Any]) -> Iterator[str]:
    """Take only the first: each check relies on those before it. A port of the user's own has none."""
    if board["PORT"] not in ("rp2", "esp32"):
        return
    for name in _OPTIONAL:
        if board[name] == -1:
            yield f"it does not set {name}. Give a pin's number, or None if the board lacks it"
    for kind in ("ADC", "DAC"):
        drivers = _drivers(board["PORT"], kind.title())
        if board[kind] not in drivers:
            yield f"{kind} must be one of {', '.join(sorted(drivers))}, not {board[kind]!r}"
        yield from _driver_mistakes(board, board[kind], drivers[board[kind]])
    yield from _pin_mistakes(board)
    if board["RATE_HZ"] > board["MAX_RATE_HZ"]:
        yield "RATE_HZ is above MAX_RATE_HZ"
    if board["ADC"] == "ina226":
        if not 0 < board.get("SHUNT_OHM", 0) * 1.1 * board["RATED_A"] <= _INA226_SPAN_V:
            yield f"an INA226 needs a SHUNT_OHM of at most {_INA226_SPAN_V / 1.1 / board['RATED_A']:.3g}"
        if board["SENSE_ZERO_V"] or 1.1 * board["RATED_V"] > _INA226_MOST_V:
            yield f"an INA226 needs SENSE_ZERO_V = 0, and 110 % of RATED_V within {_INA226_MOST_V} V"


@functools.cache
def _needs(source: str) -> tuple[str, ...]:
    """What a driver reads from a board's file."""
    needs = re.findall(r"\bboard\.([A-Z_]+)", source)
    if re.search(r"\bi2c\b|BusAdc", source):
        needs += ["I2C_ID", "SDA_PIN", "SCL_PIN"]
    return tuple(needs)


def _driver_mistakes(board: dict[str, Any], name: str, source: str) -> Iterator[str]:
    for need in _needs(source):
        if need not in _OPTIONAL and board.get(need) is None:
            yield f"the {name} driver needs {need}"
    most = re.search(r"^MOST_HZ = ([\d_]+)", source, re.MULTILINE)
    if most and board["MAX_RATE_HZ"] > int(most[1]):
        yield f"with the {name}, MAX_RATE_HZ can be at most {int(most[1])}"


def _pin_mistakes(board: dict[str, Any]) -> Iterator[str]:
    inputs = ("CURRENT_PIN", "VOLTAGE_PIN", "HEATSINK_PIN")
    elsewhere = {"chip": (), "ina226": inputs[:2]}.get(board["ADC"], inputs)  # the ADC's, not the chip's
    taken: dict[tuple[bool, int], str] = {}
    for name, pin in board.items():
        if name.endswith("_PIN") and pin is not None:
            if type(pin) is not int or pin < 0:
                yield f"{name} must be a pin's number, not {pin!r}"
            if board["ADC"] == "ads1115" and name in inputs and pin > 3:
                yield f"{name} must be one of the ADS1115's inputs, 0 to 3, not {pin}"
            if (other := taken.setdefault((name in elsewhere, pin), name)) != name:
                yield f"{other} and {name} are both {pin}"
    if board["PORT"] != "rp2":
        return
    if board["DAC"] == "pwm" and board["PWM_PIN"] & 1:
        yield "PWM_PIN must be even"
    if (
        board["DAC"] == "pwm"
        and board["FAN_PIN"] is not None
        and not (board["PWM_PIN"] ^ board["FAN_PIN"]) & 14
    ):
        yield "PWM_PIN and FAN_PIN share a PWM slice, which has only one frequency"
