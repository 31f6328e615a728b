"""Reading a table from a file."""

import os

import pandas as pd

from catchability._errors import InputError


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a CSV file. Identifiers such as ``007`` stay text."""
    try:
        with open(path, "rb") as file:
            text = pd.read_csv(file, dtype=str, encoding="utf-8-sig", skipinitialspace=True)
    except pd.errors.EmptyDataError:
        raise InputError(f"{os.fspath(path)} is empty.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error}") from None
    return pd.DataFrame({name: _as_numbers_if_plain(text[name]) for name in text})


def _as_numbers_if_plain(cells: pd.Series) -> pd.Series:
    plain = cells.dropna().str.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+([eE][-+]?\d+)?)?")
    return pd.to_numeric(cells) if plain.all() else cells
