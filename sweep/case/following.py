"""`follow_optimum`: the optimum's variables with their own derivatives, by implicit differentiation.

Models give exact first derivatives only. Second ones are central differences of those, over a short step.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from sweep.case.optimum import ACTIVE, Optimum
from sweep.numerics.first_order import change
from sweep.numerics.types import Scalar
from sweep.optimise.sensitivity import response
from sweep.optimise.space import ON_THE_MARK

_STEP = 1e-4  # Of a variable's value.
_ON_A_BOUND = 1e-7
_NEGLIGIBLE = 1e-5  # A smaller share of the objective's slope is within the error of a search.


class Following:
    def __init__(self, optimum: Optimum) -> None:
        self.optimum, problem, case = optimum, optimum.problem, optimum.case
        self.moving = [i for i, variable in enumerate(problem.variables) if not variable.choices]
        self.doubtful: Bool[Array, ""] = jnp.bool_(False)  # Whatever the derivative is by.
        self.crowded: Bool[Array, ""] = jnp.bool_(False)  # More limits are met than hold the design.
        if not self.moving:
            return
        point, moving, n = optimum.found.point, np.array(self.moving), len(self.moving)
        values = problem.values_at(case, point)
        scales = [
            1 / jnp.log(case.high[i] / case.low[i])
            if problem.variables[i].log
            else abs(values[i]) / (case.high[i] - case.low[i])
            for i in self.moving
        ]
        room = jnp.minimum(point[moving], 1 - point[moving])
        # The variable's own size, unless it is near zero in the middle of its range.
        sizes = jnp.clip(jnp.stack(scales), jnp.minimum(room, 1e-3), 1.0)
        free = room > jnp.maximum(_ON_A_BOUND * sizes, ON_THE_MARK)
        steps = jnp.where(free, jnp.minimum(_STEP * sizes, room / 2), 0.0)
        self.unit_moves = np.eye(len(point))[moving]
        sides = steps[:, None] * self.unit_moves
        self.points = jnp.concatenate([point[None], point + sides, point - sides])
        self.per_step = jnp.where(free, 0.5 / jnp.where(free, steps, 1.0), 0.0)

        # Exactly on a kink, JAX gives the mean of two slopes, which would pass for a smooth one.
        aside = self.points.at[0].add(1e-3 / np.sqrt(2 + np.arange(n)) @ sides)
        readings, gradients = jax.vmap(lambda point: problem.read(case, point, self.moving))(aside)
        count = len(problem.equalities)
        gradients = gradients[:, :count, moving]
        excess, sizes = (each[:count] for each in optimum.found.reading[:2])
        is_limit = np.arange(count) > 0
        self.multipliers = jnp.where(is_limit, optimum.multipliers, 1.0)
        pulls = jnp.where(self.multipliers[:, None] != 0, self.multipliers[:, None] * gradients, 0.0)
        slope, ahead, behind = jnp.split(pulls.sum(1), [1, 1 + n])
        curvature = (ahead - behind) * self.per_step[:, None] * free
        self.scale = abs(pulls[0]).sum() + 1e-3 * abs(curvature).max() + 1e-300
        active = is_limit & (problem.equalities | (abs(pulls[0]).sum(1) > _NEGLIGIBLE * self.scale))
        self.response = response(gradients[0], active, free, slope[0], curvature)

        # Across a kink the slope jumps on one side, where a smooth one changes alike on both.
        bends = abs(pulls[1 : 1 + n] + pulls[1 + n :] - 2 * pulls[0]).sum((1, 2))
        rises = abs(pulls[1 : 1 + n] - pulls[1 + n :]).sum((1, 2))
        smooth = bends <= 0.02 * rises + 2e-3 * rises.sum() + 1e-7 * self.scale
        self.regular = self.response.regular & smooth.all() & readings.valid.all()
        self.doubtful = ~self.regular | jnp.any(~free & (abs(slope[0]) <= _NEGLIGIBLE * self.scale))
        spare = is_limit & (active | (-excess <= ACTIVE * sizes)) & ~self.response.holding
        self.crowded = spare.any()
        self.weights = jnp.where(spare, (1 + np.sqrt(2 + np.arange(count)) % 1) / sizes, 0.0)
        self.gradients = jnp.where(spare[:, None], gradients[0], 0.0)
        self.relevant = ~is_limit | (self.multipliers != 0) | active | spare

    def at(
        self, names: Mapping[str, Scalar], nudges: Mapping[str, Array] = {}
    ) -> tuple[dict[str, Array], Float[Array, " 3"]]:
        """The design; and for `changes`, zeros whose derivatives tell how the spare limits move."""
        problem = self.optimum.problem
        case, point, drift = problem.case(names, nudges), self.optimum.found.point, jnp.zeros(3)
        if self.moving:

            def functions(point: Float[Array, " n"]) -> Float[Array, " entry"]:
                design = problem.design(case, problem.values_at(case, point))
                return problem.measured(problem.names_at(case, design), nudges)[0].values

            changed = jnp.asarray(change(jnp.where(self.relevant, jax.vmap(functions)(self.points), 0.0)))
            _, ahead, behind = jnp.split(changed @ self.multipliers, [1, 1 + len(self.moving)])
            move = self.response.by_limits @ changed[0] + self.response.by_slope @ (
                (ahead - behind) * self.per_step
            )
            move = _zero_with_slope_times(move, jnp.where(self.regular, 1.0, jnp.nan))
            point = point + move @ self.unit_moves
            carried = self.weights @ self.gradients @ move
            drift = jnp.stack([self.weights @ changed[0], carried, changed[0, 0] / self.scale])
        return problem.design(case, problem.values_at(case, point)), drift

    def changes(self, drifts: list[Float[Array, " 3"]]) -> Bool[Array, ""]:
        """Whether the active limits change here, given the derivatives of `drift` by each name, if any."""
        if not drifts:
            return self.doubtful | self.crowded
        own, carried, objective = jnp.stack(drifts, -1)
        size = abs(own) + abs(carried) + abs(objective)
        return self.doubtful | jnp.any(abs(own + carried) > _NEGLIGIBLE * size)


@jax.custom_jvp
def _zero_with_slope_times(value: Float[Array, " n"], factor: Scalar) -> Float[Array, " n"]:
    return jnp.where(value == value, 0.0, 0.0)  # Batched as `value` is, and zero even if that is NaN.


_zero_with_slope_times.defjvps(lambda tangent, _, value, factor: tangent * factor, None)
