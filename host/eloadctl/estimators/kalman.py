"""The linear Kalman filter, with one input and one measurement, that the host's estimators share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm, solve_discrete_are

Array = NDArray[np.float64]


def discretise(a: ArrayLike, b: ArrayLike, dt_s: float) -> tuple[Array, Array]:
    """The exact step of dx/dt = a x + b u, with u held for `dt_s`."""
    top = np.column_stack([np.asarray(a, dtype=float), np.asarray(b, dtype=float)])
    step = expm(np.vstack([top, np.zeros(top.shape[1])]) * dt_s)
    return step[:-1, :-1], step[:-1, -1]


@dataclass(frozen=True)
class Estimate:
    states: Array  # a row a sample
    deviations: Array  # the filter's own standard deviation of each


@dataclass(frozen=True)
class Model:
    """x <- a x + b u + noise of covariance q, and z = c x + noise of variance r."""

    a: Array
    b: Array
    c: Array
    q: Array
    r: float

    def steady(self) -> tuple[Array, Array]:
        """The predicted covariance and the gain that the filter tends to, from the Riccati equation."""
        p = solve_discrete_are(self.a.T, self.c[:, None], self.q, self.r)
        return p, p @ self.c / (self.c @ p @ self.c + self.r)

    def filter(self, z: Array, u: Array, start: Array, covariance: Array) -> Estimate:
        """`start` and `covariance` are the prior at z[0]. The input u[k] acts between samples k and k + 1."""
        a, b, c = self.a, self.b, self.c
        x, p = start, covariance
        states, variances = np.empty((2, len(z), len(x)))
        identity, settled = np.eye(len(x)), False
        for k in range(len(z)):
            if not settled:
                gain = p @ c / (c @ p @ c + self.r)
                column = gain[:, None]
                keep = identity - column * c
                after = keep @ p @ keep.T + column * gain * self.r  # Joseph's form stays positive
                before, p = p, a @ after @ a.T + self.q
                settled = k % 32 == 31 and np.allclose(p, before, rtol=1e-10, atol=0)
                variance = after.diagonal()
            innovation = z[k] - c @ x
            states[k] = x = x + gain * innovation
            variances[k] = variance
            x = a @ x + b * u[k]
        return Estimate(states, np.sqrt(variances))
