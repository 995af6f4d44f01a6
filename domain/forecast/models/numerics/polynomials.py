"""Lag polynomials."""

from domain.arrays import Floats


def stable(coefficients: Floats) -> bool:
    """Whether 1 − Σ c_j·z^j has all its roots outside the unit circle, by the step-down recursion."""
    remaining = coefficients.tolist()
    while remaining:
        last = remaining.pop()
        if not abs(last) < 0.999:
            return False
        remaining = [(a + last * b) / (1 - last**2) for a, b in zip(remaining, remaining[::-1], strict=True)]
    return True
