"""A bar of unit length and its ties, from the ways in which a caller can give them."""

import functools
import operator
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from sweep.models.rebar.mechanics import discrete, ritz, smeared
from sweep.numerics.arrays import stack
from sweep.numerics.types import Arrays, Index, Reals, Scalar, Truth
from sweep.xla.tracing import is_constant

ENDS = ("fixed-fixed", "fixed-free")
METHODS = ("exact", *ritz.BASES)
_SHORTEST_GAP = 1e-100  # The cube of a shorter one underflows.

PerTie: TypeAlias = Scalar | Sequence[Scalar] | Float[Arrays, " ties"]


def is_positive(*values: Reals) -> Bool[Array, "..."]:
    """Above 0 and finite, elementwise: what overflows becomes infinite or NaN, and what underflows 0."""
    return functools.reduce(operator.and_, ((v > 0) & (v < jnp.inf) for v in values), jnp.bool_(True))


class Bar(NamedTuple):
    """`ties` is None where they are smeared; `eta` is 0 where they are not."""

    free: bool
    eta: Scalar
    ties: discrete.Ties | None
    valid: Bool[Array, ""]

    @property
    def springs(self) -> ritz.Springs:
        return (self.eta, None) if self.ties is None else (self.ties.kappa, self.ties.positions)

    def critical_load(self) -> tuple[Scalar, Truth]:
        """Γ, and whether a second mode has the same load."""
        if self.ties is None:
            return smeared.critical_load(self.eta, self.free), smeared.is_double_root(self.eta, self.free)
        return discrete.critical_load(self.ties, self.free)


def is_free(ends: str, method: str = "exact") -> bool:
    if ends not in ENDS:
        raise ValueError(f"unknown ends {ends!r}; choose from {', '.join(ENDS)}")
    free = ends == "fixed-free"
    suitable = ["exact", *(name for name, has_free_end in ritz.BASES.items() if has_free_end == free)]
    if method not in suitable:
        raise ValueError(f"method {method!r} does not suit {ends} ends; choose from {', '.join(suitable)}")
    return free


def tied_bar(
    free: bool,
    eta: Scalar | None,
    kappa: PerTie | None,
    ties: Index | None,
    positions: PerTie | None,
    overhang: Scalar | None,
) -> Bar:
    discrete_layouts = (ties is not None) + (positions is not None)
    if (eta is None) == (kappa is None) or discrete_layouts != (kappa is not None):
        raise ValueError("give either `eta`, or `kappa` with one of `ties` and `positions`")
    if overhang is not None and (not free or ties is None):
        raise ValueError("`overhang` goes with `ties` and fixed-free ends")
    if kappa is None:
        eta = jnp.asarray(eta, float)
        return Bar(free, eta, None, (eta >= 0) & (eta < jnp.inf))

    kappa = jnp.asarray(kappa, float)
    valid = jnp.all(kappa >= 0)
    layout: discrete.Ties
    if ties is None:
        at = jnp.asarray(stack(positions) if isinstance(positions, list) else positions, float)
        layout = discrete.Uneven(kappa, jnp.atleast_1d(at))
        gaps = layout.gaps
        valid &= jnp.all(gaps[:-1] > _SHORTEST_GAP) & (gaps[-1] >= 0 if free else gaps[-1] > 0)
    elif is_constant(ties) and ties == 0:
        return Bar(free, jnp.zeros(()), None, valid)
    else:
        last = 1 / (ties + 1) if overhang is None else overhang
        spacing = (1 - last) / ties
        count = ties if is_constant(ties) else jnp.clip(ties, 1, discrete.MAX_TIES)
        layout = discrete.Even(0.0 if kappa.ndim else kappa, spacing, spacing, last, count)
        valid &= (last >= 0) & (last < 1) & (ties >= 1) & (ties <= discrete.MAX_TIES)
        if kappa.ndim:
            layout = discrete.Uneven(kappa, jnp.minimum(layout.positions, 1.0))
    return Bar(free, jnp.zeros(()), layout, valid)
