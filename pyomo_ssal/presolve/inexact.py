"""Does exact arithmetic, with error bounds, on numbers such as 1/3 that reach us rounded."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pyomo_ssal.core.arrays import Floats
from pyomo_ssal.core.decimals import NOISE, as_written


class Inexact(NamedTuple):
    """Holds an int or a Fraction that lies within `error` of the number that the user meant."""

    value: Any
    error: float = 0.0

    @property
    def size(self) -> float:
        return abs(float(self.value))

    @property
    def is_exactly_zero(self) -> bool:
        return not self.value and not self.error

    @property
    def may_be_zero(self) -> bool:
        return self.size <= self.error

    @property
    def extra_error(self) -> float:
        """Return the error beyond the `NOISE` of a float of this size, which all proofs allow."""
        if not self.error:
            return 0.0
        return max(0.0, self.error - NOISE * self.size)

    def plus(self, other: Inexact) -> Inexact:
        if self is ZERO:
            return other
        return Inexact(self.value + other.value, self.error + other.error)

    def times(self, other: Inexact) -> Inexact:
        if not self.error and self.value in (1, -1):  # The usual case, and Fractions are slow.
            return other if self.value == 1 else other.negated()
        error = self.error * (other.size + other.error) + other.error * self.size
        return Inexact(self.value * other.value, error)

    def negated(self) -> Inexact:
        return Inexact(-self.value, self.error)

    def inverse(self) -> Inexact:
        """Return 1 / self. The number must not be one that `may_be_zero`."""
        value = self.value if self.value in (1, -1) else 1 / Fraction(self.value)
        return Inexact(value, self.error / self.size / (self.size - self.error))


ZERO = Inexact(0)


def inexact(values: Floats) -> list[Inexact]:
    """Convert floats. Integers are exact, and others may be a few units off in the last place."""
    errors = np.where(values % 1 != 0, NOISE * abs(values), 0.0)
    return list(map(Inexact, as_written(values), errors.tolist()))
