"""A DataFrame, a Series or an array that stands in a scenario where a table's file could."""

import hashlib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_END = re.compile(r"(?<![a-z])(end|stop|finish|last|clos)|disconnect|hangup", re.IGNORECASE)
_BATCH = 5000
_TIME_TYPES = ("datetime64", "datetime", "date", "time", "timedelta64", "timedelta", "period")


class Data(str):
    """A copy of a user's table. As text it is a name made from its contents, so it can stand for a file's name."""

    frame: "pd.DataFrame"
    names: list[str]
    """The columns' headings. An index that has a name or holds times comes after the other columns."""
    times: int | None
    """The place of the column that its type marks as the times: an index of times, or the only column of them."""
    durations: int | None
    """The place of the only other column of timedeltas."""
    is_series: bool

    @classmethod
    def of(cls, value: Any) -> Self:
        """Copy a DataFrame, a Series, an array or a list. Raises ValueError if it is no table."""
        import pandas as pd  # a refusal should not wait for it

        if getattr(value, "ndim", 1) > 2:
            raise ValueError(f"has {value.ndim} dimensions; give an array of one or two")
        frame, time_index = pd.DataFrame(value, copy=True), None
        has_names = isinstance(value, pd.DataFrame) or not isinstance(frame.columns, pd.RangeIndex)
        names = [_heading(name) * has_names for name in frame.columns]
        columns = [frame.iloc[:, place].reset_index(drop=True) for place in range(len(names))]
        is_series = len(names) == 1 and not isinstance(value, pd.DataFrame)
        for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
            name = "time index" if level.name is None else _heading(level.name)
            if is_column(level) and (is_series or name not in names):
                time_index = len(names) if level.inferred_type in _TIME_TYPES else time_index
                names, columns = [*names, name], [*columns, pd.Series(level)]
        if frame.empty:
            raise ValueError("is an empty table; give it at least one row")
        frame = pd.concat(list(map(_with_plain_type, columns)), axis=1, ignore_index=True)
        digest = hashlib.sha256(repr((names, list(map(str, frame.dtypes)), time_index, is_series)).encode())
        digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
        kind = type(value).__name__ if isinstance(value, pd.DataFrame | pd.Series) else "array"
        data = cls(f"{kind} {digest.hexdigest()[:12]}")
        data.frame, data.names, data.is_series = frame, names, is_series
        data.times = data._only_column("M", None) if time_index is None else time_index
        data.durations = data._only_column("m", time_index) if len(names) > 1 else None
        return data

    @property
    def kinds(self) -> list[str]:
        """NumPy's letter for each column's type, such as M for times, m for durations and O for text."""
        return [dtype.kind for dtype in self.frame.dtypes]

    def _only_column(self, kind: str, besides: int | None) -> int | None:
        found = [place for place, its in enumerate(self.kinds) if its == kind and place != besides]
        return found[0] if len(found) == 1 and not _END.search(self.names[found[0]]) else None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's position from 0, and its cells as a file would have them, with no digit lost."""
        for start in range(0, len(self.frame), _BATCH):
            columns = (_cells(column) for _, column in self.frame.iloc[start : start + _BATCH].items())
            yield from enumerate(map(list, zip(*columns, strict=True)), start)


def is_column(index: "pd.Index[Any]") -> bool:
    """Return whether an index is part of the data. One that has neither a name nor times only labels the rows."""
    return any(name is not None for name in index.names) or index.inferred_type in _TIME_TYPES


def _heading(name: object) -> str:
    return " ".join(map(str, name if isinstance(name, tuple) else [name])).strip()


def _with_plain_type(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Return the column as numbers, times, durations or text."""
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    column = column.infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.Series(column.dt.start_time)
    return column if column.dtype.kind in "iufmM" else column.astype(object).map(str).where(column.notna(), "")


def _cells(column: "pd.Series[Any]") -> list[str]:
    kind, known = column.dtype.kind, column.dropna()
    if kind == "m":
        texts = [_seconds(length) for length in known.to_numpy("m8[ns]").astype(np.int64).tolist()]
    elif kind == "M" and known.dt.tz is None:
        texts = np.datetime_as_string(known.to_numpy()).tolist()  # pandas would leave out a time of 00:00
    else:
        texts = [text.removesuffix(".0") if kind == "f" else text.strip() for text in known.astype(str).tolist()]
    cells = np.full(len(column), "", object)
    cells[column.notna().to_numpy()] = texts
    return list(cells)


def _seconds(nanoseconds: int) -> str:
    whole, fraction = divmod(abs(nanoseconds), 10**9)
    return f"{'-' * (nanoseconds < 0)}{whole}.{fraction:09}".rstrip("0").rstrip(".") + " s"
