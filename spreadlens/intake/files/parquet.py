"""Parquet, as a grid."""

from typing import Any

import numpy as np

from spreadlens.errors import InputError
from spreadlens.export import require_pyarrow
from spreadlens.intake.files.grid import Cell, Codes, Grid, as_cell, tidy
from spreadlens.intake.files.options import Reading

PARQUET = b"PAR1"


def read_parquet(data: bytes, reading: Reading) -> Grid:
    """The columns under a row of their names."""
    require_pyarrow()
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(data))
        reading.limits.check_grid(about.num_rows, about.num_columns)
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        reading.limits.check_unpacked(sum(group.total_byte_size for group in groups))
        # As dictionaries, so that one long text in every row is not unpacked once for each.
        paths = [about.schema.column(number).path for number in range(about.num_columns)]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=paths).read(use_threads=False)
        table.validate(full=True)
        columns = [_coded(name, cells) for name, cells in zip(table.column_names, table.columns, strict=True)]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise InputError("The Parquet file is damaged or cut short. Write it again.") from None
    reading.note("Read as Parquet.")
    grid = Grid.of_columns(columns, table.num_rows + 1, table.num_columns)
    return Grid(grid.codes, grid.values, grid.lines - 1)


def _coded(name: str, column: Any) -> tuple[Codes, list[Cell]]:
    import pyarrow as pa

    if pa.types.is_nested(column.type):
        raise InputError(f"Column {name!r} holds lists or structures. Write a flat table.")
    if pa.types.is_decimal(column.type) or pa.types.is_float32(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # 4.7 stays 4.7, not 4.699999809
    coded = column.combine_chunks().dictionary_encode()
    values = coded.dictionary
    if pa.types.is_temporal(values.type) or pa.types.is_binary(values.type):
        values = values.cast(pa.string())
    cells = [
        as_cell(value if isinstance(value, int | float | None) else str(value))
        for value in values.to_pylist()
    ]
    codes = coded.indices.cast(pa.int32()).fill_null(-1).to_numpy()
    label = "" if name.startswith("__index_level_") else tidy(name)
    return np.append(len(cells), codes), [*cells, label]
