"""Exact arithmetic on numbers that were rounded before we saw them, such as 1/3."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.decimals import NOISE, as_written


class Rough(NamedTuple):
    """The number that the user meant lies within `error` of `value`, an integer or a Fraction."""

    value: Any
    error: float = 0.0

    @property
    def may_be_zero(self) -> bool:
        return abs(self.value) <= self.error if self.error else not self.value

    @property
    def extra_error(self) -> float:
        """Beyond the noise of any float of its size, which every proof allows for anyway."""
        return self.error and max(0.0, self.error - NOISE * abs(self.value))

    def plus(self, other: Rough) -> Rough:
        return Rough(self.value + other.value, self.error + other.error)

    def times(self, other: Rough) -> Rough:
        of_self = self.error and self.error * (abs(other.value) + other.error)
        of_other = other.error and other.error * abs(self.value)
        return Rough(self.value * other.value, of_self + of_other)

    def negated(self) -> Rough:
        return Rough(-self.value, self.error)

    def inverse(self) -> Rough:
        """Of a number that cannot be zero."""
        size = abs(self.value)
        value = self.value if size == 1 else 1 / Fraction(self.value)
        return Rough(value, self.error / (size * (size - self.error)))


ZERO = Rough(0)


def rough(values: Floats) -> list[Rough]:
    """Whole numbers are exact, and any other may be a few units off in its last place."""
    errors = NOISE * abs(values) * (values % 1 != 0)
    return list(map(Rough, as_written(values), errors.tolist()))
