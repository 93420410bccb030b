"""Ratios of modified Bessel functions of the second kind, at any order and argument."""

import math

import numba
import numpy as np

from shm_cli.numerics.arrays import Array

_NEGLIGIBLE = 1e-8
_STEP = 0.9
_STRIP = 3.0  # Caps the step where the integrand is flat; it is analytic only for |Im t| < π/2.


def bessel_ratio(order: Array | float, argument: Array | float) -> Array:
    """K(order + 1, argument) / K(order, argument), to about six digits.

    2 K(p, ω) is the integral of exp(p t − ω cosh t). The trapezoid rule sums both orders at once,
    outward from the peak and relative to it, so nothing overflows where K itself would.
    """
    order, argument = np.broadcast_arrays(order, argument)
    return _ratios(order.astype(float).ravel(), argument.astype(float).ravel()).reshape(order.shape)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _ratios(orders: Array, arguments: Array) -> Array:
    ratios = np.empty(len(orders))
    for i, (order, argument) in enumerate(zip(orders, arguments)):  # noqa: B905
        # At a distance d from the peak, ω cosh t is rising·eᵈ + falling·e⁻ᵈ.
        curvature = math.hypot(order, argument)
        larger = (curvature + abs(order)) / 2
        smaller = argument / 2 * (argument / 2 / larger)
        rising, falling = (larger, smaller) if order >= 0 else (smaller, larger)
        step = _STEP / math.sqrt(curvature + _STRIP)
        lower = upper = 1.0
        for stride in (step, -step):
            growth, shrinkage = math.exp(stride), math.exp(-stride)
            distance, up, down, term = 0.0, 1.0, 1.0, 1.0
            while term > _NEGLIGIBLE * lower or term * up > _NEGLIGIBLE * upper:
                distance, up, down = distance + stride, up * growth, down * shrinkage
                term = math.exp(order * distance - rising * (up - 1) - falling * (down - 1))
                lower += term
                upper += term * up
        ratios[i] = 2 * rising / argument * (upper / lower)
    return ratios
