"""CONT:TUNE:ONL: keeps learning, from the 200 ticks after each change of the user's setpoint.

It learns from nothing else: a steady current holds only noise, and that would ruin the gains.
"""

from eload.parts.tuning.block import PRE, ROWS, Block, rms
from eload.parts.tuning.estimator import Estimator, reference_model
from eload.parts.tuning.rig import Job, Rig, TuneError
from eload.parts.tuning.stage import as_gains, as_settings, identify, in_range, most_gains, screened

_ROWS = 200
_DRIFT = 1e-4  # variance that each of the estimator's parameters gains in a tick


def follow(rig: Rig, owner: object) -> Job[str]:
    """Never returns. The tuner starts a new one whenever the user changes the loop."""
    rate_hz = rig.values["rate"]
    sigma_ticks = rig.values["tune_sigma"] * rate_hz
    rows = min(ROWS, PRE + max(_ROWS, int(10 * sigma_ticks)))
    block = Block(rig, owner)
    model = reference_model(sigma_ticks, rig.values["tune_delta"])
    estimator = Estimator(model, rig.values["kalman"], most_gains(rig, rate_hz))
    while True:
        if not ((yield from _record(rig, block, rows, True)) and (yield from _is_clean_step(rig, block))):
            continue
        stage = yield from identify(block)
        if not stage or not 0.25 <= stage.gain <= 4:
            continue
        kp, ki, kd = as_gains(rig.values, rate_hz)
        gains = (kp, max(ki, 0.01 / sigma_ticks), kd)
        better = yield from estimator.learn(block, rows, gains, _DRIFT)
        if better:
            better = yield from screened(rig, stage, gains, better, rate_hz)
        if better and _is_plain(rig):
            changes = as_settings(better, rate_hz)
            changes.update(stage.settings(rate_hz))
            before = {name: rig.values[name] for name in changes}
            rig.settings.update(in_range(rig, changes))
            if (yield from _oscillates(rig, block)):
                rig.settings.update(before)
                raise TuneError("new gains oscillated, and were undone: try a slower CONT:TUNE:SIGM")


def _is_plain(rig: Rig) -> bool:
    return rig.modes.mode == "CC" and not rig.modes.is_driven()


def _record(rig: Rig, block: Block, rows: int, at_step: bool) -> Job[bool]:
    """False unless it is all of plain CC, with no period missed. The user's captures come first."""
    capture, meter = rig.capture, rig.meter
    if not _is_plain(rig) or capture.is_spoken_for():
        yield True
        return False
    block.arm(rows, at_step)
    missed = meter.missed
    while block.is_recording():
        if block.status() == "ARMED":
            missed = meter.missed
        yield True
        if not _is_plain(rig):
            return False
    return meter.missed <= missed and (yield from block.read()) and block.rows == rows


def _is_clean_step(rig: Rig, block: Block) -> Job[bool]:
    """From rest, large enough, over within a quarter of the block, and with the stage conducting."""
    step, scale = abs(block.demands[1] - block.demands[0]), rig.scale
    if step < rig.least_step() or block.moves[0] < PRE or block.moves[1] > block.rows // 4:
        return False
    if min(block.demands) < 4 * scale.noise or min(block.z) - scale.zero < 2 * scale.noise:
        return False
    return 20 * (yield from rms(block.z[:PRE])) < step


def _oscillates(rig: Rig, block: Block) -> Job[bool]:
    """Whether the current swings to and fro at a steady setpoint, far more than before the block's step."""
    allowed = 5 * (yield from rms(block.z[:PRE])) + rig.scale.noise
    yield True
    if not (yield from _record(rig, block, _ROWS // 2, False)) or block.moves[0]:
        return False
    z = block.z
    return max(z) - min(z) > 2 * abs(z[-1] - z[0]) and (yield from rms(z)) > allowed
