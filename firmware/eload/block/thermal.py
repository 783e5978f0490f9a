"""The heatsink's temperature: the sensor's curve, and a Kalman estimate through the sensor's lag.

parts/thermal.py works out the curve and the gains. Temperatures are in degrees C.
"""

from eload.base.fixed import times_q16
from eload.block.maths import is_beyond
from eload.block.words import Words, table, word

STEP_US = 100_000
KNOTS = 81

# The filter: sensor <- sensor + b (heatsink - sensor), then corrections by k0 and k1.
GAINS_Q16 = word(5)  # b, k0, k1, the trend's share of a move, and the largest jump that heat can cause
READING_Q16 = word()
SENSOR_Q16 = word()
ESTIMATE_Q16 = word()  # of the heatsink
TREND_Q16 = word()  # in a step

FIRST_Q8 = word()  # the temperature at the lowest code of the curve
FALL_Q8 = word()  # from each knot to the next
CURVE_Q8 = table(KNOTS)  # the ADC's codes, which rise


def celsius_q16(b: Words, code_q4: int) -> int:
    """Along a straight line between two knots."""
    code_q8, at = code_q4 << 4, CURVE_Q8
    while at < CURVE_Q8 + KNOTS - 2 and code_q8 > b[at + 1]:
        at += 1
    knots_q12 = (at - CURVE_Q8 << 12) + (code_q8 - b[at] << 12) // (b[at + 1] - b[at])
    return (b[FIRST_Q8] << 8) - (knots_q12 * b[FALL_Q8] >> 4)


def start(b: Words, reading_q16: int) -> None:
    """As if the sensor had settled."""
    b[READING_Q16] = b[SENSOR_Q16] = b[ESTIMATE_Q16] = reading_q16
    b[TREND_Q16] = 0


def step(b: Words, reading_q16: int) -> None:
    """STEP_US later."""
    # A jump that no heat can cause is a contact or a glitch. Seen through the lag it would be magnified.
    jump_q16, most_q16 = reading_q16 - b[READING_Q16], b[GAINS_Q16 + 4]
    if is_beyond(jump_q16, most_q16):
        start(b, reading_q16)
    b[READING_Q16] = reading_q16
    drift_q16 = times_q16(b[ESTIMATE_Q16] - b[SENSOR_Q16], b[GAINS_Q16])
    innovation_q16 = reading_q16 - b[SENSOR_Q16] - drift_q16
    correction_q16 = times_q16(innovation_q16, b[GAINS_Q16 + 1])
    move_q16 = times_q16(innovation_q16, b[GAINS_Q16 + 2])
    bend_q16 = times_q16(move_q16 - b[TREND_Q16], b[GAINS_Q16 + 3])
    b[SENSOR_Q16] = b[SENSOR_Q16] + drift_q16 + correction_q16
    b[ESTIMATE_Q16] = b[ESTIMATE_Q16] + move_q16
    b[TREND_Q16] = b[TREND_Q16] + bend_q16
