"""Defines a mutable Param that computes its value on demand, and that every interface accepts."""

from pyomo.core.base.global_set import UnindexedComponent_index
from pyomo.core.base.param import Param, ParamData, ScalarParam


class _PassesForScalarParam(type):
    """Makes a class hash and compare as ScalarParam does.

    SCIP's interfaces, and APPSI's compiled writers, look up a node's exact class in a dict. A class
    with this metaclass finds ScalarParam's entry there.
    """

    def __hash__(cls) -> int:
        return hash(ScalarParam)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is ScalarParam


class ComputedParam(ParamData, Param, metaclass=_PassesForScalarParam):
    """Acts as a scalar mutable Param whose value is whatever a subclass's `__call__` returns.

    It has ScalarParam's bases, but does not inherit from ScalarParam. Some of Pyomo's tables fill a
    missing entry from those of a class's bases, and would recurse for ever if a base were the same
    key as the class.
    """

    def __init__(self) -> None:
        ParamData.__init__(self, component=self)
        Param.__init__(self, initialize=0, mutable=True)
        self._index = UnindexedComponent_index
