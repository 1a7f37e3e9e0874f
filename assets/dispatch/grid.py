"""Long Arrow tables from arrays, without building an index of their cells."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Axis = Mapping[str, Sequence[Any] | NDArray[Any]]


def long_table(axes: Sequence[Axis], **values: NDArray[Any]) -> pa.Table:
    """One row per cell. Each axis has one or more columns of labels; `values` broadcast to all.

    Text stays dictionary-encoded, since these tables can have tens of millions of rows.
    """
    shape = tuple(len(next(iter(axis.values()))) for axis in axes)
    columns = {}
    for position, axis in enumerate(axes):
        along = [-1 if other == position else 1 for other in range(len(shape))]
        for name, labels in axis.items():
            columns[name] = _spread(pa.array(labels), along, shape)
    for name, array in values.items():
        columns[name] = pa.array(np.broadcast_to(array, shape).ravel())
    return pa.table(columns)


def _spread(labels: pa.Array, along: list[int], shape: tuple[int, ...]) -> pa.Array:
    if pa.types.is_null(labels.type):
        labels = labels.cast(pa.string())
    if pa.types.is_string(labels.type):
        labels = labels.dictionary_encode()
    if pa.types.is_integer(labels.type):
        labels = labels.cast(pa.int32())
    positions = np.arange(len(labels), dtype=np.int32).reshape(along)
    return labels.take(np.broadcast_to(positions, shape).ravel())
