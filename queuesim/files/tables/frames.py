"""DataFrames of pandas, Polars or Arrow, dicts of columns, and Parquet files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.files import cells
from queuesim.files.columns import Column, Source
from queuesim.files.tables.table import SAMPLE_ROWS, Row, Table, import_reader
from queuesim.files.typed_values import from_values
from queuesim.files.unpacking import too_large
from queuesim.inputs.dates import has_zone, plain_array


def is_frame(value: object) -> bool:
    """Whether `value` is a table in memory."""
    is_records = isinstance(value, np.ndarray) and value.dtype.names is not None
    return is_records or isinstance(value, Mapping) or hasattr(value, "columns") or hasattr(value, "to_frame")


def frame_table(source: Source, frame: Any) -> Table:
    """The columns of a DataFrame. A pandas index is one of them if it has a name or holds dates."""
    source.unit = "row"
    names, series = _series(frame)
    if not all(hasattr(column, "__len__") for column in series) or len(set(map(len, series))) != 1:
        raise InputError(f"{source.title} must have columns, each a sequence of the same length")

    def read(places: Sequence[int]) -> list[Column]:
        return [_column(source, names[place], series[place]) for place in places]

    tops = [getattr(column, "iloc", column)[:SAMPLE_ROWS] for column in series]
    return Table(source, "a table in memory", names, _sample(tops), read, has_number_labels=True)


def parquet_table(source: Source, content: bytes, limit: int) -> Table:
    """The columns of a Parquet file. Only those that are asked for are unpacked, and they must be within the limit."""
    arrow, parquet = (import_reader(module, source, "Parquet") for module in ("pyarrow", "pyarrow.parquet"))
    source.unit = "row"

    def damaged(error: Exception) -> InputError:
        return InputError(f"{source.title} is a Parquet file that is damaged or incomplete: {error}")

    def read(places: Sequence[int]) -> list[Column]:
        chosen, batches, size = [names[place] for place in places], [], 0
        if 8 * file.metadata.num_rows * len(places) > limit:
            raise too_large(source.title, limit, "when unpacked")
        try:
            for batch in file.iter_batches(columns=chosen):
                batches.append(batch)
                size += batch.nbytes
                if size > limit:
                    raise too_large(source.title, limit, "when unpacked")
        except (arrow.ArrowException, OSError) as error:
            raise damaged(error) from None
        table = arrow.Table.from_batches(batches) if batches else file.schema_arrow.empty_table()
        return [_column(source, name, table[name]) for name in chosen]

    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        names, top = file.schema_arrow.names, next(file.iter_batches(SAMPLE_ROWS), None)
    except (arrow.ArrowException, OSError) as error:
        raise damaged(error) from None
    return Table(source, "Parquet", names, _sample(top.columns if top else []), read)


def _series(frame: Any) -> tuple[list[str], list[Any]]:
    """The names and the columns. The libraries are told apart by their attributes, so that none is imported."""
    if not hasattr(frame, "columns") and hasattr(frame, "to_frame"):
        frame = frame.to_frame()
    if hasattr(frame, "iloc"):
        frame = frame.compute() if hasattr(frame, "compute") else frame
        pairs, index = list(frame.items()), frame.index
        for level, name in enumerate(index.names):
            if name not in frame.columns and (name is not None or index.dtype.kind in "mM"):
                pairs.append(("index" if name is None else name, index.get_level_values(level)))
    else:
        names = frame.dtype.names if isinstance(frame, np.ndarray) else getattr(frame, "column_names", None)
        pairs = [(name, frame[name]) for name in names or getattr(frame, "columns", frame)]
    return [str(name) for name, _ in pairs], [column for _, column in pairs]


def _values(series: Any) -> Array:
    array = from_values(series) if isinstance(series, list | tuple) else plain_array(series)
    if array.ndim == 1 and array.dtype.kind in "iufmMS":
        return array
    return from_values(array.tolist())


def _column(source: Source, name: str, series: Any) -> Column:
    values = _values(series)
    return Column(source, name, values, np.arange(len(values), dtype=np.int32), zoned=has_zone(series))


def _sample(tops: Sequence[Any]) -> list[Row]:
    columns = (_column(Source(""), "", top).text for top in tops)
    return [list(map(cells.decode, row)) for row in zip(*columns)]
