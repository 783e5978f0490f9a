"""Whether the current answers to the drive: three faults, each seen through several blocks."""

from eload.base.faults import NO_CURRENT, OSCILLATION
from eload.base.fixed import times_q16
from eload.block import readings
from eload.block.maths import lesser
from eload.block.readings import CURRENT_UA, HIGH, LOW, WAS_LIMITED, WAS_UNANSWERED
from eload.block.words import Words, word
from eload.tick import demand, output, pid, setpoint
from eload.tick.sense import NOISE, ZERO
from eload.tick.slots import State

LEAST_MOHM = word()  # that the loop allows
MOST_UA_PER_CODE = word()  # that a sound stage sinks
DRIVEN = word()  # a program or the tuner sets the level

# Blocks in a row
LEAKING = word()  # current flows that nothing asks for
WILD = word()
_DEAD = word()

BLOCKS = 3
LEAK_UA = 150_000  # above the offset of any sense that can be calibrated
_FULL_DRIVE_Q12 = 0xF00000


def is_leaking(b: Words) -> int:
    return b[LEAKING] >= BLOCKS


def check(b: Words, s: State, stop: int, blind: int) -> int:
    """Returns a cause, or 0. A leak has its own word."""
    flows = 1 if b[CURRENT_UA] > LEAK_UA and not blind else 0
    shorted = _is_shorted(b, s)
    leaking = b[LEAKING] + 1 if flows and (stop or shorted) else 0
    b[LEAKING] = lesser(leaking, BLOCKS)
    if stop or flows:
        b[_DEAD] = 0
    else:
        _check_answer(b, s)
    b[WILD] = b[WILD] + 1 if not stop and _is_wild(b, s) else 0
    if b[_DEAD] >= BLOCKS:
        return NO_CURRENT
    return OSCILLATION if b[WILD] >= 2 * BLOCKS else 0


def _check_answer(b: Words, s: State) -> None:
    """A block without drive says nothing either way, so the pauses of a transient hide no fault."""
    silent = b[HIGH] < s[ZERO] + 2 * s[NOISE]
    if (b[WAS_UNANSWERED] and silent) or (b[WAS_LIMITED] and s[pid.U_Q12] > _FULL_DRIVE_Q12):
        b[_DEAD] = b[_DEAD] + 1
    elif not silent:
        b[_DEAD] = 0


def _is_shorted(b: Words, s: State) -> int:
    """With the input on, a shorted MOSFET is less resistance than the loop allows, at little drive."""
    if (b[CURRENT_UA] - 1) // b[MOST_UA_PER_CODE] < s[output.DAC_WORD] & 0xFFF:
        return 0
    terminal_uv = times_q16(b[readings.SOURCE_Q8] - b[readings.DROP_Q8], b[readings.UV_Q16])
    return 1 if terminal_uv < b[CURRENT_UA] // 1000 * b[LEAST_MOHM] else 0


def _is_wild(b: Words, s: State) -> int:
    """An unstable loop clips at zero, and so draws more than it is asked, perhaps under every limit."""
    return (
        b[HIGH] - b[LOW] > 8 * s[NOISE]
        and not (s[setpoint.BUSY] or b[DRIVEN])
        and b[readings.CURRENT_Q8] >> 8 > s[ZERO] + (5 * s[demand.DEMAND] >> 2) + 12 * s[NOISE]
    )
