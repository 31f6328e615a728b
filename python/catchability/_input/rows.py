"""How a message names a row."""

import pandas as pd

#: The names of an index that gives each row's place in a file.
PLACES = ("line", "sheet row", "data row")


def describe_row(index: pd.Index, position: int) -> str:
    return f"{index.name if index.name in PLACES else 'row'} {index[position]}"
