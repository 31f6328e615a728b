"""The per-set adjustment for hook competition."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from catchability import _core
from catchability._types import TableLike
from catchability.longline._hooks import ROW
from catchability.longline._sets import Table, hooks_fished, load_sets


def adjustment(
    data: TableLike,
    *,
    target: str = "target",
    other: str | Sequence[str] | None = None,
    skin: str | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """Each set's adjustment factor, −log(P) / (1 − P) for a baited share P.

    A set with no bait left counts as having one. The arguments are those of `fit`.

    Returns
    -------
    The table of sets with three more columns: ``adjustment_factor``, ``adjusted_catch``, and
    ``offset``, which is log(hooks × soak / factor), for a count model of the raw catch.
    """
    table = Table.read(data, columns, None, drop_missing)
    sets = load_sets(table, [target], other, skin, None, drop_missing, keep_rows=True).columns
    hooks = hooks_fished(sets)
    factor = _core.longline.adjustment_factor(sets["baited"], hooks)
    return table.frame.iloc[sets[ROW.name].astype(np.int64)].assign(
        adjustment_factor=factor,
        adjusted_catch=sets["target"] * factor,
        offset=np.log(hooks * sets["soak"] / factor),
    )
