"""The subproblem of one step, by Beale's method.

Over the step d, the objective's rise r and the violation s:

    least  r + PRICE s + d·B d / 2   with   r >= each plane of the objective,
                                            s >= each plane of a constraint,  s >= 0,  low <= d <= high.

The method keeps one edge for each unknown. Along an edge, one active row is left or one free direction is
followed, and all the others hold. Each pivot is downhill and feasible, so a step cut short is still of use.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from sweep.numerics.types import Index
from sweep.optimise.space import ByPlane, Flag, Point
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.lanes import greatest, least_at, marked, materialised, picked, total, while_any

PRICE = 1e9  # So high that the violation comes first.
_FREE, _SETTLED = -1, -2  # An edge that leaves no row; and one along which the least is already reached.
_FLAT = 1e-13


class Step(NamedTuple):
    move: Point
    rise: Float[Array, ""]
    violation: Float[Array, ""]
    multipliers: ByPlane


class _Vertex(NamedTuple):
    point: Float[Array, " unknown"]
    slack: Float[Array, " row"]
    edges: Float[Array, "edge unknown"]
    leaves: Int[Array, " edge"]
    slopes: Float[Array, " edge"]  # Of the cost along each edge: the multiplier of the row that it leaves.
    best: Int[Array, ""]
    going: Flag


def solve(
    curvature: Float[Array, "n n"],
    levels: ByPlane,
    gradients: Float[Array, "function plane n"],
    low: Point,
    high: Point,
    wanted: Flag | bool = True,
) -> Step:
    """Function 0 is the objective. At d = 0 a function's first plane is its highest; the objective's is 0."""
    functions, planes, n = gradients.shape
    count, unit = functions * planes, np.eye(n + 2)
    # The rows are the planes, the lower and upper bounds, and s >= 0.
    sloping = cases_last_in_memory(gradients.reshape(count, n))

    floor = count + 2 * n

    def normal_of(row: Int[Array, ""]) -> Float[Array, " unknown"]:
        """The direction in which the slack of a row grows."""
        gradient = jnp.where(row < count, picked(cases_last_in_memory(sloping), row), 0.0)
        of_plane = jnp.pad(materialised(gradient), (0, 2))
        upper = (row >= count + n) & (row < floor)
        of_bound = jnp.where(row == floor, n + 1, row - count - n * upper)
        unknown = materialised(jnp.where(row < count, n + (row >= planes), of_bound))
        return marked(unknown, n + 2) * jnp.where(upper, -1.0, 1.0) - of_plane

    def along(vector: Float[Array, " unknown"]) -> Float[Array, " row"]:
        """How fast `vector` uses up the slack of each row."""
        lifted = jnp.where(np.arange(count) < planes, vector[n], vector[n + 1])
        of_planes = materialised(total(cases_last_in_memory(sloping) * vector[:n]) - lifted)
        return jnp.concatenate([of_planes, -vector[:n], vector[:n], -vector[-1:]])

    def bent(vector: Float[Array, " unknown"]) -> Float[Array, " unknown"]:
        return jnp.pad(total(curvature * vector[:n]), (0, 2))

    def priced(
        point: Float[Array, " unknown"],
        slack: Float[Array, " row"],
        edges: Float[Array, "edge unknown"],
        leaves: Int[Array, " edge"],
    ) -> _Vertex:
        gradient = cases_last_in_memory(bent(point) + unit[n] + PRICE * unit[n + 1])
        slopes = materialised(total(edges * gradient))
        steepness = slopes / greatest(abs(edges))
        free = (leaves == _FREE) & (abs(steepness) > _FLAT)
        # Free directions are all settled before any row is left.
        gain = jnp.where(free, -1e30 * abs(steepness), jnp.where(leaves >= 0, steepness, 0.0))
        most, best = materialised(least_at(materialised(gain)))
        going = wanted & (most < -_FLAT)
        return cases_last_in_memory(_Vertex(point, slack, edges, leaves, slopes, best, going))

    def pivot(_: Index, at: _Vertex) -> _Vertex:
        slope, chosen = picked(at.slopes, at.best), marked(at.best, n + 2)
        edge = picked(at.edges, at.best)
        size = greatest(abs(edge))
        edge, slope = materialised(edge * (jnp.where(slope > 0, -1.0, 1.0) / size)), slope / size
        bend, rates = materialised((bent(edge), along(edge)))
        closing = rates > 1e-12
        to_row, row = materialised(least_at(materialised(jnp.where(closing, at.slack / rates, jnp.inf))))
        to_least = abs(slope) / jnp.maximum(total(bend * edge), 1e-300)
        blocked = to_row <= to_least
        normal = materialised(jnp.where(blocked, normal_of(row), bend))
        across = total(normal * edge)
        going = materialised(at.going & (across != 0) & (jnp.minimum(to_row, to_least) < 1e50))
        new = cases_last_in_memory(edge / across)
        others = at.edges - materialised(total(at.edges * normal))[:, None] * new
        edges = jnp.where(chosen[:, None], new, others)
        # The price would magnify any rounding in the violation along an edge that must keep it at zero.
        edges = jnp.where(blocked & (row == floor) & ~chosen[:, None] & (unit[-1] > 0), 0.0, edges)
        leaves = jnp.where(blocked & (at.leaves == _SETTLED), _FREE, at.leaves)
        leaves = jnp.where(chosen, jnp.where(blocked, row, _SETTLED), leaves)
        distance = jnp.minimum(to_row, to_least)
        point, slack = at.point + distance * edge, jnp.maximum(at.slack - distance * rates, 0.0)
        moved = zip((point, slack, edges, leaves), at[:4], strict=True)
        return priced(*(cases_last_in_memory(jnp.where(going, after, before)) for after, before in moved))

    lowest, worst = materialised(least_at(-levels[:, 0]))
    violated = lowest < 0
    following = [gradients[0, 0], jnp.where(violated, picked(gradients[:, 0], worst), 0.0)]
    edges = jnp.concatenate([unit[:n, :n], jnp.stack(following, -1)], -1)
    edges = jnp.concatenate([edges * jnp.where((high <= 0) & (low < 0), -1.0, 1.0)[:, None], unit[n:]])
    bounds = jnp.where(low >= 0, count + np.arange(n), jnp.where(high <= 0, count + n + np.arange(n), _FREE))
    leaves = jnp.concatenate([bounds, np.zeros(1, int), jnp.where(violated, worst * planes, floor)[None]])
    violation = jnp.maximum(-lowest, 0.0)
    headroom = jnp.where(np.arange(functions) > 0, violation, 0.0)[:, None] - levels
    slack = jnp.concatenate([headroom.ravel(), -low, high, violation[None]])
    start = priced(*cases_last_in_memory((unit[n + 1] * violation, slack, edges, leaves)))
    end = while_any(lambda at: at.going, pivot, start, 20 + 4 * n * (n + 2))

    active = end.leaves == np.arange(count)[:, None]
    multipliers = total(jnp.where(active, jnp.maximum(end.slopes, 0.0), 0.0)).reshape(functions, planes)
    on_floor = greatest(end.leaves == floor)
    violation = jnp.where(on_floor, 0.0, jnp.maximum(end.point[n + 1], 0.0))
    return materialised(Step(jnp.clip(end.point[:n], low, high), end.point[n], violation, multipliers))
