"""Data frames and arrays as rows and columns, read a window at a time.

No library is imported that the user has not.
"""

from __future__ import annotations

import sys
from typing import Any

#: Which rows to read: a range of them, or their positions.
Rows = Any


class Table:
    """An array of NumPy. Its subclasses are the other kinds."""

    def __init__(self, value: Any) -> None:
        numpy = sys.modules["numpy"]
        self.value = value.A if isinstance(value, numpy.matrix) else value
        self._fields = value.dtype.names if value.ndim == 1 else None

    def __len__(self) -> int:
        return len(self.value)

    @property
    def width(self) -> int:
        if self._fields:
            return len(self._fields)
        return 1 if self.value.ndim == 1 else int(self.value.shape[1])

    def name(self, at: int) -> str:
        return str(self._fields[at] if self._fields else at)

    def column(self, at: int) -> Any:
        if self._fields:
            return self.value[self._fields[at]]
        return self.value if self.value.ndim == 1 else self.value[:, at]

    def labels(self, rows: Rows) -> list[object]:
        return list(range(len(self))[rows] if isinstance(rows, slice) else rows)

    def cells(self, at: int, rows: Rows) -> list[object]:
        """None stands for a null."""
        part = self.column(at)[rows]
        return [None if null else cell for cell, null in zip(part, self._is_null(part))]  # noqa: B905

    def nulls(self, at: int) -> int:
        return int(self._is_null(self.column(at)).sum())

    def order(self, at: int, descending: bool) -> Rows:
        """The positions of the rows once sorted, with nulls last."""
        numpy, column = sys.modules["numpy"], self.column(at)
        if column.ndim > 1:
            raise TypeError("its cells are arrays")
        null = self._is_null(column)
        present = numpy.flatnonzero(~null)
        ranked = present[numpy.argsort(numpy.asarray(column)[present], kind="stable")]
        return numpy.concatenate([ranked[::-1] if descending else ranked, numpy.flatnonzero(null)])

    def _is_null(self, column: Any) -> Any:
        numpy = sys.modules["numpy"]
        if column.ndim > 1 or column.dtype.names:
            return numpy.zeros(len(column), bool)
        plain = numpy.asarray(column)
        if plain.dtype.kind == "O":
            null = numpy.array([x is None or (type(x) is float and x != x) for x in plain], bool)
        else:
            null = plain != plain
        return null | getattr(column, "mask", False)


class PandasTable(Table):
    def __init__(self, value: Any) -> None:
        self.value = value if value.ndim == 2 else value.to_frame()

    @property
    def width(self) -> int:
        return int(self.value.shape[1])

    def name(self, at: int) -> str:
        return str(self.value.columns[at])

    def column(self, at: int) -> Any:
        return self.value.iloc[:, at].array

    def labels(self, rows: Rows) -> list[object]:
        return list(self.value.index[rows])

    def order(self, at: int, descending: bool) -> Rows:
        column = self.value.iloc[:, at].reset_index(drop=True)
        return column.sort_values(ascending=not descending, kind="stable").index.to_numpy()

    def _is_null(self, column: Any) -> Any:
        return column.isna()


class PolarsTable(PandasTable):
    def __init__(self, value: Any) -> None:
        self.value = value if len(value.shape) == 2 else value.to_frame()

    def column(self, at: int) -> Any:
        return self.value.to_series(at)

    def labels(self, rows: Rows) -> list[object]:
        return Table.labels(self, rows)

    def cells(self, at: int, rows: Rows) -> list[object]:
        return list(self.column(at)[rows].to_list())

    def nulls(self, at: int) -> int:
        return int(self.column(at).null_count())

    def order(self, at: int, descending: bool) -> Rows:
        return self.column(at).arg_sort(descending=descending, nulls_last=True)


KINDS = (
    ("pandas", ("DataFrame", "Series"), PandasTable),
    ("polars", ("DataFrame", "Series"), PolarsTable),
    ("numpy", ("ndarray",), Table),
)


def kind_of(value: Any) -> type[Table] | None:
    """Going by the class alone, as `isinstance` may run an unknown object's code."""
    for library, names, kind in KINDS:
        classes = tuple(filter(None, (getattr(sys.modules.get(library), n, None) for n in names)))
        if issubclass(type(value), classes):
            return kind if value.shape != () else None
    return None
