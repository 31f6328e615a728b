"""Saving results as versioned JSON, and loading them.

A `Result` subclass is savable as it stands. For any other object, derive from `Storable`::

    @dataclass(frozen=True, repr=False, eq=False)
    class Behaviour(Storable, Reportable):
        _z: Floats
        _drift: Floats

        def _check(self) -> None:
            require(self._z.ndim == 1 and self._drift.shape == self._z.shape, "the grids differ")

Fields are stored by their annotations, which may be str, int, float, bool, None, Literal,
Hashable (a label), arrays, DataFrame, other dataclasses (results and batches too), and tuples,
lists, dicts and unions of these.

`load` has checked the types, and a result's shapes, before it calls `_check`. That must refuse
whatever else the object's methods or the core take for granted: for a result, its settings,
columns, parameter names and extras (see `require_fit`). In a batch it is called once, on the first
group's results with the rows of all groups.

docs/output.md gives the format, and what to do before changing a stored field.
"""

from catchability._storage.checks import require, require_fit
from catchability._storage.document import SAVED_FILE, load
from catchability._storage.storable import Storable

__all__ = ["SAVED_FILE", "Storable", "load", "require", "require_fit"]
