"""The modes, their setpoints and their limits."""

from eload.declared.terms import (
    NOTHING,
    Entry,
    Kind,
    always,
    choice,
    command,
    figure,
    number,
    setting,
    switch,
)

MODE = choice("CC|CURRent", "CV|VOLTage", "CR|RESistance", "CP|CW|POWer")  # those that a list can step
SLEW = number("A/us", 1e-6, 1000, 1)
AMPS = number("A", 0, figure("RATED_A"))
VOLTS = number("V", 0, figure("RATED_V"))
WATTS = number("W", 0, figure("RATED_W"))
ONE_RANGE = "There is one range, which any number picks"

_HIGH_VOLTS = number("V", 0, figure("RATED_V"), figure("RATED_V"))
_CURRENT = "[SOURce:]CURRent:"
_ILIM = number("A", 0, figure("RATED_A"), figure("RATED_A"))
# Protection sits a tenth above the ratings, clear of any step within them.
_OCP, _OVP, _OPP = (
    number(unit, 0, figure("RATED_" + unit, 11, 10), figure("RATED_" + unit, 11, 10)) for unit in "AVW"
)


def range_setting(header: str, level: Kind) -> Entry:
    unit, top = level[1], level[3]
    get = top if isinstance(top, tuple) else always(top)
    return setting("", header + ":RANGe", ("Range", unit, 0, top, top), ONE_RANGE, get, NOTHING)


def _mode(mode: str, name: str, node: str, level: Kind) -> list[Entry]:
    header = "[SOURce:]" + node
    return [
        setting(name, header + "[:LEVel][:IMMediate]", level, "Setpoint"),
        setting(mode + "_current_limit", header + ":ILIMt|ILIMit", _ILIM, "Most current in this mode"),
        setting(mode + "_voltage_limit", header + ":VLIMt|VLIMit", _OVP, "Trip voltage in this mode"),
        range_setting(header, level),
    ]


ENTRIES = [
    setting("mode", "[SOURce:]FUNCtion", (*MODE, "LED", "MPPT"), "What is held constant"),
    *_mode("cc", "current", "CURRent", AMPS),
    *_mode("cv", "voltage", "VOLTage", _HIGH_VOLTS),
    *_mode("cr", "resistance", "RESistance", number("ohm", figure("MIN_OHM"), 10000, 10000)),
    *_mode("cp", "power", "POWer", WATTS),
    setting("led_voltage", "[SOURce:]LED:VOLTage", _HIGH_VOLTS, "The LED's threshold"),
    setting("led_resistance", "[SOURce:]LED:RESistance", number("ohm", 0.01, 10000, 10), "Its slope"),
    setting(
        "voltage_gain", "[SOURce:]VOLTage:GAIN", number("A/V", 0, 2), "Of the voltage loop; 0: it finds it"
    ),
    setting("von", _CURRENT + "VON", VOLTS, "No mode sinks below this voltage"),
    setting("rise_a_per_us", _CURRENT + "SLEW:POSitive|RISE", SLEW, "Rising slew limit in CC"),
    setting("fall_a_per_us", _CURRENT + "SLEW:NEGative|FALL", SLEW, "Falling slew limit in CC"),
    setting(
        "slew_a_per_us",
        _CURRENT + "SLEW[:BOTH]",
        SLEW,
        "Both slew limits; reads the rising one",
        ("settings.values.get", "rise_a_per_us"),
        ("settings.put_each", ("rise_a_per_us", "fall_a_per_us")),
    ),
    setting("ocp", _CURRENT + "PROTection[:LEVel]", _OCP, "Over-current trip"),
    setting("ovp", "[SOURce:]VOLTage:PROTection[:LEVel]", _OVP, "Over-voltage trip"),
    setting("opp", "[SOURce:]POWer:PROTection[:LEVel]", _OPP, "Over-power trip"),
    setting("", "[SOURce:]SENSe", switch(), "Remote sense: OFF only", always(False), "modes.sense_remotely"),
    setting("lead_ohm", "[SOURce:]INPut:LEAD", number("ohm", 0, 10), "Resistance of both leads together"),
    command("unregulated", "[SOURce:]INPut:UNRegulated?", "modes.is_unregulated", "1 while off the setpoint"),
]
