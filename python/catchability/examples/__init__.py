"""Example tables. All are simulated: none holds a real survey's data."""

import importlib as _importlib

import pandas as _pd

from catchability import _arguments

__all__ = ["load"]

# Each is made by simulate() in the private module of the same name.
_NAMES = ("paired_tows", "hauls", "longline_sets", "tracks")


def load(name: str) -> _pd.DataFrame:
    """A simulated table, the same every time. Its ``attrs["description"]`` gives the true values.

    Parameters
    ----------
    name
        ``"paired_tows"``, ``"hauls"``, ``"longline_sets"`` or ``"tracks"``.
    """
    module = _importlib.import_module(f"{__name__}._{_arguments.choice('name', name, _NAMES)}")
    table: _pd.DataFrame = module.simulate()
    table.attrs = {"simulated": True, "description": module.__doc__}
    return table
