"""An independent solution of the Zerilli and Regge-Wheeler equations, frequency by frequency, with M = 1."""

from math import factorial

import numpy as np
from scipy.integrate import solve_ivp


def potential(degree, parity, r):
    n = (degree - 1) * (degree + 2) / 2
    if parity == "odd":
        return (1 - 2 / r) * (2 * (n + 1) / r**2 - 6 / r**3)
    top = 2 * n**2 * (n + 1) * r**3 + 6 * n**2 * r**2 + 18 * n * r + 18
    return (1 - 2 / r) * top / (r**3 * (n * r + 3) ** 2)


def outgoing(degree, parity, omega, radius, far=3000.0):
    """The wave that leaves as exp(iωx), at a radius and over that exponential."""

    def rates(r, y):
        value, slope = y.reshape(2, -1)
        return np.r_[
            slope,
            (potential(degree, parity, r) * value / (1 - 2 / r) - (2j * omega + 2 / r**2) * slope)
            / (1 - 2 / r),
        ]

    # So far out, flat space's series will do.
    powers = np.arange(degree + 1)[:, None]
    weights = [[factorial(degree + k) / factorial(degree - k) / factorial(k)] for k in range(degree + 1)]
    terms = weights * (0.5j / (omega * far)) ** powers
    start = np.r_[terms.sum(axis=0), (-powers * terms).sum(axis=0) / far]
    return solve_ivp(rates, (far, radius), start, method="DOP853", rtol=1e-9, atol=1e-12).y[: len(omega), -1]


def at_infinity(degree, parity, times, wave, radius):
    """The retarded times and the wave at infinity, from an outgoing one that has died away."""
    length, step = 2 * len(times), times[1] - times[0]
    omega, spectrum = 2 * np.pi * np.fft.rfftfreq(length, step), np.fft.rfft(wave - wave[0], length)
    kept = (omega > 0) & (omega < 3)
    spectrum[kept] /= outgoing(degree, parity, omega[kept], radius).conj()
    retarded = times - radius - 4 * np.log(radius / 2 - 1)
    return retarded, np.fft.irfft(np.where(kept, spectrum, 0))[: len(times)]
