"""The little of the tuner that is always loaded: what outlasts a job, and what is needed without one."""

from collections.abc import Callable
from typing import Any

import micropython

from eload.base.declare import Values
from eload.errors import CONFLICT, LoadError

_LEAST_SIGMA_TICKS = 4


class Outcome:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.state, self.reason = "IDLE", "CONT:TUNE has not run"


def refuse_short_sigma(values: Values) -> None:
    least_s = _LEAST_SIGMA_TICKS / values["rate"]
    if values["tune_sigma"] < least_s * 0.999:
        raise LoadError(
            CONFLICT, "at %g Hz tuning needs CONT:TUNE:SIGM %g or more" % (values["rate"], least_s)
        )


# As bytecode it would take its frame from the heap. It is here since an ESP32 never frees machine code.
@micropython.native
def caught(method: Callable[[Any], None], owner: object) -> BaseException | None:
    """What `method(owner)` raises."""
    try:
        method(owner)
    except BaseException as error:
        return error
    return None
