"""Critical loads, their modes and their derivatives, which come from each mode's energy."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sweep.models.frame.mechanics.members import Actions, Axial, Turns, bending, load_parameter
from sweep.models.frame.mechanics.search import (
    DOUBLE_ROOT,
    SHY,
    Root,
    ceiling,
    greatest,
    search,
    softening,
    tilted,
)
from sweep.models.frame.mechanics.structure import Frame, Loads
from sweep.models.frame.mechanics.system import (
    Response,
    elastic_response,
    factorise,
    first_order,
    respond,
    rounding_force,
    strains,
)
from sweep.numerics.elements.axial import CLAMPED
from sweep.numerics.first_order import one_without_a_slope
from sweep.numerics.status import Status, first_failure
from sweep.xla.hints import computed_once
from sweep.xla.tracing import split_traced
from sweep.xla.unrolled import largest, total, where, without_derivatives


class Critical(NamedTuple):
    roots: Root  # With a leading axis of modes.
    axial: Axial  # At a factor of 1.
    noise: Any  # A smaller compression is rounding.
    status: Any
    first: Response  # The first-order response, and the factors that gave it.
    factors: Any

    @property
    def lowest_root(self) -> Root:
        return jax.tree.map(lambda x: x[0], self.roots)


class _Found(NamedTuple):
    roots: Root
    factors: Any  # Of the elastic frame.
    first: Response
    noise: Any
    status: Any


def _axial(frame: Frame, loads: Loads, compression: Any) -> Axial:
    return Axial(compression, loads.pieces if frame.layout.varying else None)


def _over_modes(function: Any, stacked: Any, modes: int) -> Any:
    """`vmap`, except that one mode stays a scalar."""
    if modes > 1:
        return jax.vmap(function)(stacked)
    return jax.tree.map(lambda x: jnp.asarray(x)[None], function(jax.tree.map(lambda x: x[0], stacked)))


def _find(frame: Frame, loads: Loads, modes: int, one_sided: bool) -> _Found:
    elastic, first, mechanism = first_order(frame, loads)
    noise, mean = computed_once(10 * rounding_force(frame, first)), first.compression
    axial = _axial(
        frame, loads, mean if frame.layout.varying else computed_once(where(abs(mean) > noise, mean, 0.0))
    )
    roots = _over_modes(lambda n: search(frame, axial, elastic, n, one_sided), np.arange(1.0 * modes), modes)
    repeats = roots.factor[1:] <= roots.factor[:-1] * (1 + DOUBLE_ROOT)
    exact = frame.layout.method == "exact"
    missed = jnp.any(roots.at_ceiling) & ~jnp.asarray(ceiling(frame, axial)[1])
    compressed = jnp.greater(largest(greatest(axial) if exact else axial.mean), noise)
    status = first_failure(
        (mechanism, Status.MECHANISM),
        (~compressed | (missed & (not exact)), Status.NO_CRITICAL_LOAD),
        (missed | ~jnp.all(roots.found), Status.NOT_CONVERGED),
    )
    roots = roots._replace(double=roots.double | jnp.pad(repeats, (1, 0)))
    return _Found(roots, elastic.factors, first, noise, status)


def _energy(frame: Frame, axial: Axial, root: Root) -> Any:
    """Twice the energy of the fixed mode, which is zero at the root and stationary in the mode."""
    layout, mode = frame.layout, root.mode
    # What stays fixed is the unknowns and the slips; the elements' own rotations depend on the geometry.
    stretch, at_nodes = strains(frame, mode.movement, layout.unknown[layout.ends])
    slip_i, slip_j = without_derivatives((at_nodes.i - mode.turns.i, at_nodes.j - mode.turns.j))
    turns = computed_once(Turns(at_nodes.i - slip_i, at_nodes.j - slip_j, at_nodes.chord))
    below_pole = axial._replace(factor=axial.factor * jnp.where(root.at_ceiling, 0.5, 1.0))
    stiffness = bending(frame, below_pole)
    energy = turns.dot(stiffness.times(turns)) + frame.EA / frame.length * stretch * stretch
    for R, slip in ((frame.spring_i, slip_i), (frame.spring_j, slip_j)):
        energy += where(abs(R) < np.inf, R, 0.0) * slip * slip
    energy = total(energy) + total(layout.among_unknowns(frame.support) * mode.movement * mode.movement)
    # An element that buckles with its ends clamped moves no unknown.
    x = load_parameter(frame, axial.mean)
    ranked = without_derivatives(load_parameter(frame, tilted(frame, axial, 1e-11).mean))
    clamped = CLAMPED - axial.factor * total(where(ranked >= largest(ranked) * (1 - 1e-15), x, 0.0))
    return jnp.where(root.at_ceiling, clamped, energy)


def _no_tangent(value: Any) -> Any:
    return (
        jnp.zeros_like(value)
        if jnp.issubdtype(value.dtype, jnp.floating)
        else np.zeros(value.shape, jax.float0)
    )


def critical(frame: Frame, loads: Loads, modes: int, folded: tuple[Frame, Loads] | None = None) -> Critical:
    """The lowest `modes` roots. A second mode needs elements that stay below their own clamped loads.

    `folded` is the same frame and loads with more of their constants known, which makes the search cheaper.
    """
    layout = frame.layout
    arrays, rebuild = split_traced((frame, loads))
    fixed, refix = split_traced(without_derivatives(folded or (frame, loads)))

    def find(fixed: Any, one_sided: bool) -> _Found:
        frame, loads = refix(without_derivatives(fixed))
        return _find(frame, loads, modes, one_sided)

    def gradient(arrays: Any, found: _Found, root: Root) -> list[Any]:
        def energy(arrays: Any, factor: Any) -> Any:
            frame, loads = rebuild(computed_once(arrays))
            compression = elastic_response(frame, loads, found.factors, found.first).compression
            return _energy(
                frame, _axial(frame, loads, computed_once(compression))._replace(factor=factor), root
            )

        by_inputs, by_factor = jax.grad(energy, (0, 1))(arrays, root.factor)
        scale = -1 / by_factor
        return [scale * slope for slope in by_inputs]

    @jax.custom_jvp
    def roots(arrays: Any, fixed: Any) -> _Found:
        return jax.tree.map(jnp.asarray, layout.compiled(lambda: find(fixed, one_sided=False)))

    @roots.defjvp
    def differentiate(primals: Any, tangents: Any) -> tuple[_Found, _Found]:
        arrays, fixed = without_derivatives(primals)

        def with_gradients() -> tuple[_Found, list[Any]]:
            found = find(fixed, one_sided=True)
            return found, _over_modes(lambda root: gradient(arrays, found, root), found.roots, modes)

        found, gradients = jax.tree.map(jnp.asarray, layout.compiled(with_gradients))
        # A second derivative would need the change in the mode.
        one = one_without_a_slope(1.0 * sum(map(jnp.sum, primals[0])))
        change = sum((g * t).reshape(modes, -1).sum(1) for g, t in zip(gradients, tangents[0], strict=True))
        still = jax.tree.map(_no_tangent, found)
        return (
            found._replace(roots=found.roots._replace(factor=found.roots.factor * one)),
            still._replace(roots=still.roots._replace(factor=change * one)),
        )

    found = roots(arrays, fixed)
    first = elastic_response(frame, loads, *without_derivatives((found.factors, found.first)))
    axial = _axial(frame, loads, first.compression)
    return Critical(found.roots, axial, found.noise, found.status, found.first, found.factors)


def shape(frame: Frame, axial: Axial, root: Root) -> tuple[Axial, Response]:
    """A mode by one more inverse iteration, just below its root, which gives it derivatives too."""
    axial = axial._replace(factor=root.factor * (1 - SHY))
    _, rate = softening(*without_derivatives((frame, axial, axial.factor)))
    push = without_derivatives(rate.times(root.mode.turns))
    return axial, respond(frame, factorise(frame, bending(frame, axial)), Actions(push))
