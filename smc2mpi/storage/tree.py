"""Storing a *tree*, a nested dictionary of arrays, numbers and text, in HDF5.

A dictionary becomes a group, a number or a text an attribute, and an array or a list of texts a
dataset. Readers of netCDF, such as xarray, accept the file if every axis of a dataset has a named
dimension. In HDF5 that is another dataset, called a dimension scale, attached to the axis.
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
    """A stand-in for the `values` of a `Labelled`: contiguous space in the file, to fill later."""

    shape: tuple[int, ...]
    dtype: str


def write_tree(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    """Write `tree` into an HDF5 group. An unlabelled array `x` gets the dimensions x_0, x_1, ...

    Members are written in the order of their names. The file's bytes then do not depend on the
    order of a dictionary, which a passage through a checkpoint changes.
    """
    dimensions_of = {}
    for name in sorted(tree):
        value = tree[name]
        if isinstance(value, Mapping):
            write_tree(group.create_group(name), value)
        elif isinstance(value, Labelled):
            _create_dataset(group, name, value.values)
            dimensions_of[name] = value.dimensions
        elif isinstance(value, np.ndarray | list):
            dataset = _create_dataset(group, name, value)
            dimensions_of[name] = tuple(f"{name}_{axis}" for axis in range(dataset.ndim))
        else:
            group.attrs[name] = value

    # The coordinates become scales first, so that the other arrays can be attached to them.
    coordinates = [name for name, dimensions in dimensions_of.items() if dimensions == (name,)]
    for name in coordinates:
        group[name].make_scale(name)
    for name, dimensions in dimensions_of.items():
        if name not in coordinates:
            _attach_dimensions(group, name, dimensions)


def _create_dataset(group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    """Create a dataset from an array, a list of texts or a `Reserved`."""
    if isinstance(values, Reserved):
        # Its space is allocated at once, so that its offset is known, but nothing is written there.
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        return group.create_dataset(
            name, values.shape, values.dtype, dcpl=properties, fill_time="never"
        )
    if isinstance(values, list):
        return group.create_dataset(name, data=np.array(values, object), dtype=h5py.string_dtype())
    return group.create_dataset(name, data=values)


def _attach_dimensions(group: h5py.Group, name: str, dimensions: tuple[str, ...]) -> None:
    """Name the axes of a dataset. A dimension that has no coordinate gets an empty placeholder."""
    for axis, dimension in enumerate(dimensions):
        if dimension not in group:
            size = group[name].shape[axis]
            group.create_dataset(dimension, (size,), "f4").make_scale(f"{_NO_COORDINATE}{size:10}")
        group[name].dims[axis].attach_scale(group[dimension])


def read_tree(group: h5py.Group, skip: tuple[str, ...] = ()) -> Tree:
    """Return what `write_tree` wrote, without the dimensions' names or the members in `skip`."""
    tree = {}
    for name, value in group.attrs.items():
        tree[name] = value.item() if isinstance(value, np.generic) else value

    for name, member in group.items():
        if name in skip:
            continue
        if isinstance(member, h5py.Group):
            tree[name] = read_tree(member)
        elif h5py.check_string_dtype(member.dtype):
            tree[name] = member.asstr()[()].tolist()
        elif not _is_placeholder(member):
            tree[name] = member[()]
    return tree


def _is_placeholder(dataset: h5py.Dataset) -> bool:
    """Return whether a dataset only stands for a dimension that has no coordinate."""
    scale_name = dataset.attrs.get("NAME", b"")
    return scale_name.startswith(_NO_COORDINATE.encode())
