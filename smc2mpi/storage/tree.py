"""Nested dictionaries of arrays, numbers and text as HDF5 groups that netCDF readers accept.

Numbers and text become attributes. Arrays and lists of text become datasets with named dimensions.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

Tree = dict[str, Any]

# The exact words by which netCDF-4 marks a dimension that has no coordinate.
_NO_COORDINATE = "This is a netCDF dimension but not a netCDF variable."


class Labelled(NamedTuple):
    """An array and its dimensions' names. One named after its only dimension is a coordinate."""

    dimensions: tuple[str, ...]
    values: Any


class Reserved(NamedTuple):
    """As the `values` of a `Labelled`: contiguous room, to be filled later."""

    shape: tuple[int, ...]
    dtype: str


def write_tree(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    arrays = {}
    for name, value in tree.items():
        if isinstance(value, Mapping):
            write_tree(group.create_group(name), value)
        elif isinstance(value, Labelled):
            arrays[name] = value.dimensions
            _create(group, name, value.values)
        elif isinstance(value, np.ndarray | list):
            arrays[name] = tuple(
                f"{name}_{axis}" for axis in range(_create(group, name, value).ndim)
            )
        else:
            group.attrs[name] = value
    for name, dimensions in arrays.items():
        if dimensions == (name,):
            group[name].make_scale(name)
    for name, dimensions in arrays.items():
        for axis, dimension in enumerate(dimensions if dimensions != (name,) else ()):
            if dimension not in group:
                size = group[name].shape[axis]
                group.create_dataset(dimension, (size,), "f4").make_scale(
                    f"{_NO_COORDINATE}{size:10}"
                )
            group[name].dims[axis].attach_scale(group[dimension])


def _create(group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    if isinstance(values, Reserved):
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        return group.create_dataset(
            name, values.shape, values.dtype, dcpl=layout, fill_time="never"
        )
    if isinstance(values, list):
        return group.create_dataset(name, data=np.array(values, object), dtype=h5py.string_dtype())
    return group.create_dataset(name, data=values)


def read_tree(group: h5py.Group, skip: tuple[str, ...] = ()) -> Tree:
    """What `write_tree` wrote, without the dimensions' names, and without the members `skip`."""
    tree = {n: v.item() if isinstance(v, np.generic) else v for n, v in group.attrs.items()}
    for name, member in group.items():
        if name in skip:
            continue
        if isinstance(member, h5py.Group):
            tree[name] = read_tree(member)
        elif h5py.check_string_dtype(member.dtype):
            tree[name] = member.asstr()[()].tolist()
        elif not member.attrs.get("NAME", b"").startswith(_NO_COORDINATE.encode()):
            tree[name] = member[()]
    return tree
