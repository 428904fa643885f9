"""DataFrames to and from the wire. pandas loads on first use, so commands that need none start quickly."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Data: TypeAlias = "pd.DataFrame | pd.Series | str | PathLike[str] | bytes"
"""A table, the path of a file, or a file's content."""

_DATES = ("date", "before_date", "start", "end", "maturity", "sample_start", "sample_end")
_ISO_DAY = r"\d{4}-\d\d-\d\d"


def file_of(data: Data) -> bytes:
    """What to upload. A table's index is kept unless it only numbers the rows."""
    if isinstance(data, bytes):
        return data
    if isinstance(data, str | PathLike):
        return Path(data).expanduser().read_bytes()
    import pandas as pd

    frame = pd.DataFrame(data)
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, labels)).strip() for labels in frame.columns], axis=1)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.end_time.normalize())
    if frame.index.dtype.kind not in "iu" or frame.index.name:
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    zoned = frame.select_dtypes("datetimetz")
    frame = frame.assign(**{name: zoned[name].dt.tz_localize(None) for name in zoned})
    return str(frame.to_csv(index=False)).encode()


def frame_of(rows: Sequence[Mapping[str, Any]]) -> "pd.DataFrame":
    """Rows as a DataFrame, with real dates, and NaN in a column that holds nothing."""
    import pandas as pd

    frame = pd.DataFrame(rows)
    for name, cells in frame.items():
        known = cells.dropna().drop_duplicates()
        if name in _DATES and known.astype(str).str.fullmatch(_ISO_DAY).all():
            frame[name] = pd.to_datetime(cells, format="%Y-%m-%d")
        elif known.empty:
            frame[name] = float("nan")
    return frame
