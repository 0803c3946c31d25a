"""A joined limit in one case: the margins of its parts, and the corner where their planes meet.

A *way* is a set of inequalities that must all be passed. Each has a *face*, the plane that touches it. Faces
are measured in standard deviations, so that the units and the sizes of the parts do not matter.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from sweep.case.view import View
from sweep.language.expressions import Call, Literal, Node
from sweep.numerics.dense import gauss_jordan
from sweep.study.randomness import ways

Point = Float[Array, " names"]
Parts = Float[Array, " parts"]
_OUT_OF_REACH = 1e3
_SLIVER = 1e-30  # It decides on which side a margin of zero is.
_RIDGE = 1e-10  # Faces may be parallel, or outnumber the names.


class Faces(NamedTuple):
    """A point u is past a face if normal · u > distance."""

    normals: Float[Array, "parts names"]
    distances: Parts


def widest_way(limit: Node) -> int:
    return max(len(way) for to_hold in (False, True) for way in ways(limit, to_hold))


def margins_by_way(view: View, limit: Node) -> Float[Array, "ways parts"]:
    """Negative where a part is passed: of the ways to fail, then of those to hold. Padded with -1."""

    @functools.cache
    def margin(inequality: Call) -> Float[Array, ""]:
        return view.margin(inequality) + _sliver(inequality)

    failing = [
        margin(way[0])[None] if len(way) == 1 else _on_one_row(view, way) for way in ways(limit, False)
    ]
    holding = [-jnp.stack(list(map(margin, way))) for way in ways(limit, True)]
    width = widest_way(limit)
    return jnp.stack(
        [jnp.pad(each, (0, width - len(each)), constant_values=-1) for each in failing + holding]
    )


def _sliver(inequality: Call) -> float:
    return _SLIVER if "=" in inequality.function else -_SLIVER


def _on_one_row(view: View, way: tuple[Call, ...]) -> Parts:
    """`or` is violated only on a row where all its parts are. These are of the row that is nearest to it."""
    every_row = Call("*", (Literal(0.0), functools.reduce(lambda a, b: Call("or", (a, b)), way)))
    margins = []
    for inequality in way:
        low, high = inequality.arguments[:: 1 if "<" in inequality.function else -1]
        margins.append(
            view.value(Call("+", (every_row, Call("-", (high, low))))).ravel() + _sliver(inequality)
        )
    rows = jnp.stack(margins)
    shares = jnp.clip(rows / jnp.where(jnp.isfinite(rows), abs(rows), _SLIVER).max(1, keepdims=True), -1, 1)
    # The last term only decides between rows that share a part.
    left = jnp.maximum(shares, 0).sum(0) + jnp.minimum(shares.max(0), 0) + 1e-9 * shares.sum(0)
    return rows[:, left.argmin()]


def faces_of(u: Point, margins: Parts, slopes: Float[Array, "parts names"]) -> Faces:
    """A part with no slope is passed everywhere or nowhere."""
    steepness = jnp.linalg.norm(slopes, axis=1)
    normals = jnp.where(steepness[:, None] > 0, -slopes / steepness[:, None], 0.0)
    return Faces(normals, jnp.clip(margins / steepness + normals @ u, -_OUT_OF_REACH, _OUT_OF_REACH))


def blend(faces: Faces) -> Parts:
    """Weights that add the faces up to one plane, which touches their corner where that is nearest to 0.

    They are the multipliers of: least |u|² past every face. Murty's method finds which faces bind.
    """
    normals, distances = faces
    products, unit = normals @ normals.T, np.eye(len(distances))

    def pivot(state: tuple[Bool[Array, " parts"], Parts, Int[Array, ""]]) -> tuple[Array, Array, Array]:
        binds, _, turns_left = state
        matrix = jnp.where(binds[:, None] & binds, products + _RIDGE * unit, unit)
        inverse = gauss_jordan(matrix, jnp.asarray(unit)) * binds
        prices = inverse @ distances
        prices += inverse @ (distances - products @ prices)  # Takes out the ridge.
        wrong = jnp.where(binds, prices < 0, products @ prices < distances - 1e-12)
        first = wrong & (np.arange(len(unit)) == wrong.argmax())
        return binds ^ first, prices, jnp.where(wrong.any(), turns_left - 1, 0)

    start = distances > 0, jnp.zeros_like(distances), jnp.int32(8 * len(unit))
    prices = jnp.maximum(lax.while_loop(lambda state: state[2] > 0, pivot, start)[1], 0)
    # If 0 is past every face, none binds, and the nearest one stands for them.
    return jnp.where(prices.any(), prices / prices.sum(), np.arange(len(unit)) == distances.argmax())
