"""Nested dicts and lists. Unlike `jax.tree`, these keep a dict's order, which is that of a study's nodes."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np


def map_leaves(change: Callable[[Any], object], tree: object) -> Any:
    if isinstance(tree, Mapping):
        return {key: map_leaves(change, item) for key, item in tree.items()}
    return [map_leaves(change, item) for item in tree] if isinstance(tree, list | tuple) else change(tree)


def leaves(tree: object) -> Iterator[object]:
    if isinstance(tree, Mapping | list | tuple):
        for item in tree.values() if isinstance(tree, Mapping) else tree:
            yield from leaves(item)
    else:
        yield tree


def as_plain(tree: object) -> Any:
    """With Python's own lists and numbers for NumPy's, so that its repr is complete."""
    return map_leaves(lambda leaf: leaf.tolist() if isinstance(leaf, np.ndarray | np.generic) else leaf, tree)
