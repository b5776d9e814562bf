"""What Arrow's own conversions get wrong: dictionaries, and the index that pandas stores."""

from typing import Any

import numpy as np
import pandas as pd

from ._containers import is_from
from ._partitions import joined_categories


def is_dictionary(array: Any) -> bool:
    return is_from("pyarrow", array.type, "DictionaryType")


def as_categorical(array: Any, title: str, ordered: bool) -> Any:
    """Each chunk has a dictionary of its own, which may hold nulls and repeats."""
    parts = [
        (
            np.asarray(chunk.indices.cast("int64").fill_null(-1)),
            chunk.dictionary.to_pandas(integer_object_nulls=True).tolist(),
        )
        for chunk in getattr(array, "chunks", [array])
    ]
    return joined_categories(parts, ordered, title) if parts else pd.Categorical([])


def index_names(table: Any) -> list[str]:
    """The columns that pandas stored its index in, unless the table has no others."""
    stored = (table.schema.pandas_metadata or {}).get("index_columns", ())
    names = [name for name in table.column_names if name in stored]
    return names if len(names) < table.num_columns else []


def without_columns(table: Any, names: list[str]) -> Any:
    if not names:
        return table
    return table.select([j for j, name in enumerate(table.column_names) if name not in names])


def as_pandas(table: Any) -> Any:
    """Column by column, so that the result has just the table's columns."""
    columns = [
        as_categorical(column, f"column {name!r} of X", column.type.ordered)
        if is_dictionary(column)
        else column.to_pandas().array
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    return pd.DataFrame(dict(enumerate(columns)), range(len(table)))
