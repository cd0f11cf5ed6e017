"""The real and nearly real roots of a trigonometric polynomial.

With z = exp(i angle) it is an ordinary polynomial of twice the degree, and its real roots lie on
the unit circle. No angle is at infinity, as one is with the tangent of the half angle. Aberth's
iteration finds all roots at once.
"""

from __future__ import annotations

import math

from armik._jit import Floats, kernel, scratch
from armik.kinematics.ik._layout import TAU

MAX_ROOTS = 16
ROOTS_SIZE = 2 * MAX_ROOTS
COEFFICIENTS_SIZE = ROOTS_SIZE + 2
NEARLY_REAL = 0.12  # a branch a little out of reach has roots this far off the circle
SWEEPS = 80


@kernel
def fit(samples: Floats, degree: int, coefficients: Floats) -> float:
    """Complex coefficients, lowest power first, from 2 degree + 1 evenly spaced samples.

    They are scaled so that the largest sample is 1, and that sample's size is returned.
    """
    count = 2 * degree + 1
    largest = 0.0
    for i in range(count):
        largest = max(largest, abs(samples[i]))
    for k in range(degree + 1):
        step = complex(math.cos(TAU * k / count), -math.sin(TAU * k / count))
        turn, total = complex(1.0, 0.0), complex(0.0, 0.0)
        for i in range(count):
            total += turn * (samples[i] / (count * largest + 1e-300))
            turn *= step
        coefficients[2 * (degree - k)], coefficients[2 * (degree - k) + 1] = total.real, -total.imag
        coefficients[2 * (degree + k)], coefficients[2 * (degree + k) + 1] = total.real, total.imag
    return largest


@kernel
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def aberth(coefficients: Floats, first: int, count: int, zs: Floats) -> None:
    for i in range(count):
        angle = 0.4 + TAU * i / count
        radius = 1.25 if i & 1 else 0.85
        zs[2 * i], zs[2 * i + 1] = radius * math.cos(angle), radius * math.sin(angle)
    settled = 0
    for _ in range(SWEEPS):
        for i in range(count):
            if settled >> i & 1:
                continue
            z = complex(zs[2 * i], zs[2 * i + 1])
            value, slope = complex(0.0, 0.0), complex(0.0, 0.0)
            for k in range(2 * (first + count), 2 * first - 1, -2):
                slope = slope * z + value
                value = value * z + complex(coefficients[k], coefficients[k + 1])
            push_x = push_y = 0.0
            for j in range(count):
                x, y = z.real - zs[2 * j], z.imag - zs[2 * j + 1]
                scale = 1.0 / (x * x + y * y + 1e-200)
                push_x += x * scale
                push_y -= y * scale
            divisor = slope - value * complex(push_x, push_y)
            step = value * divisor.conjugate() * (1.0 / (squared(divisor) + 1e-200))
            zs[2 * i], zs[2 * i + 1] = z.real - step.real, z.imag - step.imag
            # Convergence is cubic, so a small step leaves next to no error.
            if not squared(step) > 1e-15 * squared(z) or squared(value) < 1e-32:
                settled |= 1 << i
        if settled == (1 << count) - 1:
            break


@kernel
def real_roots(coefficients: Floats, degree: int, roots: Floats) -> int:
    """Write (angle, distance off the circle) for each root; return how many.

    A nearly real pair gives one angle on each side of the place where it would become real.
    """
    first = 0
    while (
        first < degree and abs(coefficients[2 * first]) + abs(coefficients[2 * first + 1]) < 1e-13
    ):
        first += 1
    zs = scratch(ROOTS_SIZE)
    aberth(coefficients, first, 2 * (degree - first), zs)
    count = 0
    for i in range(2 * (degree - first)):
        x, y = zs[2 * i], zs[2 * i + 1]
        off = math.sqrt(x * x + y * y) - 1.0
        if abs(off) < NEARLY_REAL:
            roots[2 * count], roots[2 * count + 1] = math.atan2(y, x) + off, abs(off)
            count += 1
    return count
