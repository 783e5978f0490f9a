"""INP:UNR?: whether the load is off its setpoint.

The tick says when a limit decides the current. On a line (CV, CR, LED) the readings are also held against
that line, over ten blocks: whole periods of the mains.
"""

import micropython

from eload.base.fixed import times_q16
from eload.base.viper import ptr32
from eload.block import readings
from eload.block.maths import greater, is_beyond, lesser
from eload.block.words import Words, word

# v = LINE + R i, in counts. A negative LINE is none.
LINE = word()
LINE_OHMS_Q14 = word()

UNREGULATED = word()
SCORE = word()  # a limited block counts 2, and any other takes 1 off
AT_LIMIT = word()
BLOCKS = word()  # in the sums; negative while the load settles
ASTRAY = word()  # blocks until it counts as being on the line again
_SUM_I_Q4 = word()
_SUM_V_Q4 = word()

SETTLING_BLOCKS = 4
_SURE = 6
_PERIOD_BLOCKS = 10


@micropython.viper
def judge(block: object) -> object:
    """Takes a block with the input on."""
    b = ptr32(block)
    if b[readings.WAS_LIMITED]:
        b[SCORE] = lesser(b[SCORE] + 2, _SURE)
        if b[SCORE] == _SURE:
            b[AT_LIMIT] = 1
    elif b[SCORE]:
        b[SCORE] = b[SCORE] - 1
        if b[SCORE] <= _SURE - 3:
            b[AT_LIMIT] = 0
    if b[LINE] >= 0:
        _follow_line(b)
    b[UNREGULATED] = 1 if b[AT_LIMIT] or b[ASTRAY] else 0
    return None


def _follow_line(b: Words) -> None:
    amps_q4, volts_q4 = b[readings.CURRENT_Q8] - b[readings.ZERO_Q8] >> 4, b[readings.SOURCE_Q8] >> 4
    b[BLOCKS] = b[BLOCKS] + 1
    if b[BLOCKS] <= 1:
        b[_SUM_I_Q4] = b[_SUM_V_Q4] = 0
    b[_SUM_I_Q4] = b[_SUM_I_Q4] + amps_q4
    b[_SUM_V_Q4] = b[_SUM_V_Q4] + volts_q4
    if b[BLOCKS] == _PERIOD_BLOCKS:
        b[BLOCKS] = 0
        astray = _is_astray(b, b[_SUM_I_Q4] // _PERIOD_BLOCKS, b[_SUM_V_Q4] // _PERIOD_BLOCKS)
        blocks = b[ASTRAY]
        b[ASTRAY] = greater(blocks, 1) if astray else 0
    if b[ASTRAY]:  # the mean may hold a swing that is over: three good blocks in a row end it
        astray = _is_astray(b, amps_q4, volts_q4)
        b[ASTRAY] = 3 if astray else b[ASTRAY] - 1


def _is_astray(b: Words, amps_q4: int, volts_q4: int) -> int:
    """By more than 2 % of R i, 1 % of V0, and what 3 counts of current and 6 of voltage make."""
    ohms_q14 = b[LINE_OHMS_Q14]
    across_q4 = times_q16(amps_q4 << 2, ohms_q14)
    error_q4 = volts_q4 - (b[LINE] << 4) - across_q4
    if error_q4 < 0 and ohms_q14 and amps_q4 < 8 << 4:  # an LED under its threshold
        return 0
    reach_q4 = across_q4 // 50 + b[LINE] // 6 + (3 * (ohms_q14 >> 4) + 32 >> 6) + 96
    return 1 if is_beyond(error_q4, reach_q4) else 0
