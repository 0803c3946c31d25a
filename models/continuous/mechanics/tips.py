"""Rotational springs at free ends. An overhang and its spring, in series, restrain the nearest support."""

from typing import Any

import numpy as np

from sweep.models.continuous.mechanics.geometry import Geometry
from sweep.models.continuous.mechanics.propagation import Bays, Factors, solve_bays
from sweep.numerics.arrays import as_ratio
from sweep.numerics.elements.bedded import CutState


def solve_with_tips(
    beam: Geometry,
    factors: Factors,
    loaded: CutState,
    by_moment: CutState,
    by_shear: CutState,
    settlements: Any,
    turns: tuple[Any, Any],
) -> Bays:
    """As `solve_bays`. The three states are those that reach the end of each bay from its start."""
    assert beam.tips is not None
    stiffness = []
    for tip, bay in zip(beam.tips, (0, -1), strict=True):
        moment, turn = as_ratio(0.0 if tip is None else tip)
        stiffness.append(moment / (turn - moment * by_moment.rotation[bay]))
    # The rotation of each support at which the loaded overhang leaves its tip level, and the spring idle.
    hanging = loaded.shear[-1] * beam.lengths[-1] - loaded.moment[-1]
    droop = loaded.rotation[-1] + hanging * by_moment.rotation[-1] - loaded.shear[-1] * by_shear.rotation[-1]
    idle = loaded.rotation[0], -droop

    left, right = (own + added for own, added in zip(beam.springs, stiffness, strict=True))
    if len(beam.lengths) == 2:  # One support has all the springs, so their feet turn by a weighted mean.
        moment, turn = as_ratio(left + right)
        pull = sum(k * (rotation - turns[0]) for k, rotation in zip(stiffness, idle, strict=True))
        feet = [turns[0] + pull * turn / moment] * 2
    else:
        feet = [turns[end] if tip is None else idle[end] for end, tip in enumerate(beam.tips)]
    bays = solve_bays(beam.lengths, factors, loaded, (left, right), settlements, feet)

    # Each spring's moment runs unchanged along its overhang.
    w, phi, M, V = bays.starts
    first, last = stiffness[0] * (idle[0] - phi[1]), stiffness[1] * (phi[-1] - idle[1])
    on_first, on_last = np.arange(len(w)) == np.array([[0], [len(w) - 1]])
    turned = -first * by_moment.rotation[0]
    sunk = -first * by_moment.deflection[0] - turned * beam.lengths[0]
    moved = w + on_first * sunk, phi + on_first * turned, M + on_first * first + on_last * last
    return bays._replace(starts=CutState(*moved, V))
