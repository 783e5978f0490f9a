"""The self-tuning PID in its published form, on the published example.

Wakitani, Nakanishi, Ashida and Yamamoto, "Study on a Kalman Filter based PID Controller". The law
du = KI (r - y) - KP dy - KD d2y, solved for r, is linear in theta = [1, KP + KI + KD, -(KP + 2 KD)] / KI.
Asking that y be the reference model's answer to that r turns tuning into estimating theta.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from eloadctl.estimators.kalman import Array

PERIOD_S = 1e-3
STEP_SAMPLES = 500
SETPOINT = np.repeat([100.0, 150.0, 100.0, 150.0], STEP_SAMPLES)
CHANGE_AT = 750  # the sample at which a changing plant does so
START_THETA = (91.34, 190.4, -365.6)
SIGMA_S = 0.03
_NOISE_VARIANCE = 1e-5
_RUNAWAY = 1e4  # a run is stopped when |y| passes this

# The paper gives no plant values. These fit its gains.
_GAIN, _DAMPING, _NATURAL_RAD_S, _LAG_S = 5.433, 0.543, 286.2, 0.02


@dataclass(frozen=True)
class Tuner:
    name: str
    walk_variance: float  # sv2: of theta's random walk, times the all-ones matrix
    error_variance: float  # sw2; infinite learns nothing


FIXED = Tuner("fixed gains", 0.0, math.inf)
RLS = Tuner("RLS, sw2 = 1", 0.0, 1.0)
PRINTED = Tuner("Kalman, sw2 = 1e-5 as printed", 1e-5, 1e-5)
KALMAN = Tuner("Kalman, sw2 = 100", 1e-5, 100.0)
TUNERS = (FIXED, RLS, PRINTED, KALMAN)  # a released name
CALM_RLS = Tuner("RLS, sw2 = 100", 0.0, 100.0)
RESTLESS = Tuner("Kalman, sw2 = 100, sv2 = 0.1", 0.1, 100.0)
# Least squares is the Kalman tuner with no random walk, so the two compare only at equal sw2.
PAIRS = (
    (Tuner("RLS, sw2 = 1e-5", 0.0, 1e-5), PRINTED),
    (RLS, Tuner("Kalman, sw2 = 1", 1e-5, 1.0)),
    (CALM_RLS, KALMAN),
)
COMPARED = (FIXED, *(tuner for pair in PAIRS for tuner in pair), RESTLESS)


@dataclass(frozen=True)
class Change:
    """What happens to the plant in mid-run."""

    name: str
    gain_times: float = 1.0
    lag_times: float = 1.0


STEADY = Change("steady plant")
CHANGES = (Change("gain halves", 0.5), Change("lag triples", 1, 3), Change("gain doubles", 2))


@dataclass(frozen=True)
class Run:
    output: Array  # NaN from where it ran away
    gains: Array  # a row of KP, KI and KD a sample

    @property
    def diverged(self) -> bool:
        return bool(np.isnan(self.output[-1]))

    def overshoot_percent(self, step: int) -> float:
        """Of the step with this index: 0 is the start-up, 3 the last."""
        start = step * STEP_SAMPLES
        size = SETPOINT[start] - (SETPOINT[start - 1] if step else 0)
        return float(100 * np.max((self.output[start : start + STEP_SAMPLES] - SETPOINT[start]) / size))

    def last_error(self) -> float:
        """The rms distance from the reference model, over the last step."""
        return float(np.sqrt(np.mean((self.output - reference_output())[-STEP_SAMPLES:] ** 2)))


def reference_poles(period_over_sigma: float, delta: float) -> tuple[float, float]:
    """p1 and p2 of the reference model z^-1 P(1) / P, with P = 1 + p1 z^-1 + p2 z^-2."""
    mu = 0.25 * (1 - delta) + 0.51 * delta
    decay = period_over_sigma / (2 * mu)
    return -2 * math.exp(-decay) * math.cos(decay * math.sqrt(4 * mu - 1)), math.exp(-2 * decay)


def reference_output() -> Array:
    """What the tuner aims at."""
    p1, p2 = reference_poles(PERIOD_S / SIGMA_S, 0)
    return signal.lfilter([0, 1 + p1 + p2], [1, p1, p2], SETPOINT)


def pid_gains(theta: Array) -> tuple[float, float, float]:
    """KP, KI and KD, per sample."""
    first, second, third = theta
    return (2 * second + third - 2) / first, 1 / first, (1 - second - third) / first


def _arx(gain: float, lag_s: float) -> Array:
    """The weights that give y from its last three values and u's."""
    poles = np.polymul([lag_s, 1], [1, 2 * _DAMPING * _NATURAL_RAD_S, _NATURAL_RAD_S**2])
    zeros, poles, _ = signal.cont2discrete(([gain * _NATURAL_RAD_S**2], poles), PERIOD_S)
    return np.concatenate([-poles[1:], zeros[0, 1:]])


def run_example(tuner: Tuner, seed: int, change: Change = STEADY) -> Run:
    return run_examples(tuner, [seed], change)[0]


@np.errstate(all="ignore")  # a run that has diverged goes on as NaN
def run_examples(tuner: Tuner, seeds: Sequence[int], change: Change = STEADY) -> list[Run]:
    """All the runs at once: the last axis of each array is the run."""
    plants = _arx(_GAIN, _LAG_S), _arx(_GAIN * change.gain_times, _LAG_S * change.lag_times)
    count, deviation = len(seeds), math.sqrt(_NOISE_VARIANCE)
    noise = np.transpose([np.random.default_rng(seed).normal(0, deviation, len(SETPOINT)) for seed in seeds])
    p1, p2 = reference_poles(PERIOD_S / SIGMA_S, 0)

    theta, p = np.array(START_THETA)[:, None], 100 * np.eye(3)[:, :, None]
    y1 = y2 = y3 = u1 = u2 = u3 = np.zeros(count)
    # The regressor and y(k-2), before and after the reference model.
    signals, modelled, modelled1 = np.zeros((3, 4, count))
    output, gains = np.full((len(SETPOINT), count), np.nan), np.full((len(SETPOINT), 3, count), np.nan)
    for k, setpoint in enumerate(SETPOINT):
        y = plants[k >= CHANGE_AT] @ (y1, y2, y3, u1, u2, u3) + noise[k]
        y[abs(y) >= _RUNAWAY] = np.nan
        if np.isnan(y).all():
            break
        modelled, modelled1 = (1 + p1 + p2) * signals - p1 * modelled - p2 * modelled1, modelled
        regressor, target = modelled[:3], y - modelled[3]
        p = p + tuner.walk_variance
        spread = (p * regressor).sum(1)
        gain = spread / ((regressor * spread).sum(0) + tuner.error_variance)
        theta = theta + gain * (target - (regressor * theta).sum(0))
        p = p - gain[:, None] * spread

        output[k] = y
        gains[k] = kp, ki, kd = pid_gains(theta)
        du = ki * (setpoint - y) - kp * (y - y1) - kd * (y - 2 * y1 + y2)
        signals = np.array([du, y - y2, y1 - y2, y2])
        y1, y2, y3, u1, u2, u3 = y, y1, y2, u1 + du, u1, u2
    return [Run(output[:, run], gains[:, :, run]) for run in range(count)]
