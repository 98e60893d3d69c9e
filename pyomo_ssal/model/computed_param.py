"""A mutable Param whose value is worked out on demand, in a form that every interface accepts."""

from pyomo.core.base.global_set import UnindexedComponent_index
from pyomo.core.base.param import Param, ParamData, ScalarParam


class _PassesForScalarParam(type):
    """SCIP's interfaces, and APPSI's compiled writers, look up a node's exact class in a dict.

    A class of this type finds ScalarParam's entry there.
    """

    def __hash__(cls) -> int:
        return hash(ScalarParam)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is ScalarParam


class ComputedParam(ParamData, Param, metaclass=_PassesForScalarParam):
    """Subclasses give the value in `__call__`.

    It is ScalarParam's sibling, not its child. Other tables fill a missing entry from those of
    a class's bases, and would go round in circles if a base were the same key.
    """

    def __init__(self) -> None:
        ParamData.__init__(self, component=self)
        Param.__init__(self, initialize=0, mutable=True)
        self._index = UnindexedComponent_index
