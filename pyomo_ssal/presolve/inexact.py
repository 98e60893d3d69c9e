"""Exact arithmetic on numbers that were rounded before we saw them, such as 1/3."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.decimals import NOISE, as_written


class Inexact(NamedTuple):
    """The number that the user meant lies within `error` of `value`, an integer or a Fraction."""

    value: Any
    error: float = 0.0

    @property
    def size(self) -> float:
        return abs(float(self.value))

    @property
    def may_be_zero(self) -> bool:
        return self.size <= self.error

    @property
    def extra_error(self) -> float:
        """Beyond the noise of any float of its size, which every proof allows for anyway."""
        return self.error and max(0.0, self.error - NOISE * self.size)

    def plus(self, other: Inexact) -> Inexact:
        return (
            other if self is ZERO else Inexact(self.value + other.value, self.error + other.error)
        )

    def times(self, other: Inexact) -> Inexact:
        if not self.error and self.value in (1, -1):  # The usual case, and Fractions are slow.
            return other if self.value == 1 else other.negated()
        error = self.error * (other.size + other.error) + other.error * self.size
        return Inexact(self.value * other.value, error)

    def negated(self) -> Inexact:
        return Inexact(-self.value, self.error)

    def inverse(self) -> Inexact:
        """Of a number that cannot be zero."""
        value = self.value if self.value in (1, -1) else 1 / Fraction(self.value)
        return Inexact(value, self.error / self.size / (self.size - self.error))


ZERO = Inexact(0)


def inexact(values: Floats) -> list[Inexact]:
    """Whole numbers are exact, and any other may be a few units off in its last place."""
    errors = NOISE * abs(values) * (values % 1 != 0)
    return list(map(Inexact, as_written(values), errors.tolist()))
