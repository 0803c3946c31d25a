"""A study's optimisation as numbers: variables in the unit cube, and functions to keep at or below zero."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from sweep.case.derivatives import jacobian
from sweep.case.view import View, look
from sweep.errors import Unreadable, refusal, refusing_at
from sweep.language.expressions import Call, Constant, Node, Numbers, Reference, evaluate
from sweep.numerics.peaks import peak
from sweep.numerics.status import Status
from sweep.numerics.types import Mask, Reals, Scalar
from sweep.optimise.space import ON_THE_MARK, Point, Space, nearest
from sweep.optimise.sqp import Reading
from sweep.study.optimisation import Variable
from sweep.study.questions import Questions
from sweep.study.variant import Variant
from sweep.xla.hints import cases_last_in_memory
from sweep.xla.lanes import greatest, total

FEASIBLE = 1e-9  # The share of its size by which a constraint may be passed.
_MOST_SLOPES = 50_000


class Case(NamedTuple):
    """What differs between the optimisations of a study."""

    names: Mapping[str, Scalar]
    low: Sequence[Scalar]
    high: Sequence[Scalar]


class Measures(NamedTuple):
    """Entry 0 is the objective, to be made least. Each other is the excess of one row of a constraint."""

    values: Float[Array, " entry"]
    sizes: Float[Array, " entry"]


class Entries(NamedTuple):
    """Of each entry after the objective: its constraint, and its row in words."""

    owners: list[int]
    rows: list[str]


def position(variable: Variable, low: Reals, high: Reals, value: Reals, xp: ModuleType = jnp) -> Reals:
    """Where `value` lies between 0 and 1."""
    along, span = (xp.log(value / low), xp.log(high / low)) if variable.log else (value - low, high - low)
    return along / xp.where(span > 0, span, 1.0)


def marks(variable: Variable) -> np.ndarray:
    """The positions of a discrete variable's choices."""
    choices = np.array(variable.choices)
    return np.asarray(position(variable, choices[0], choices[-1], choices, np)) if choices.size else choices


class DesignProblem:
    """`entries` is known once the model has been traced."""

    entries: Entries

    def __init__(self, questions: Questions, variant: Variant) -> None:
        assert questions.optimise
        self.optimisation, self.variables = questions.optimise, questions.optimise.variables
        self.variant, self.questions = variant, questions.of_search()

    def case(self, names: Mapping[str, Scalar], nudges: Mapping[str, Array] = {}) -> Case:
        """Without its own values of the names in `for_all`, which the design must not depend on."""
        shared = {name for peer in self.variant.peers for name in peer.numbers}
        names = {name: value for name, value in names.items() if name not in shared}
        lows, highs = (
            [self.number(getattr(v, end), names, nudges) for v in self.variables] for end in ("low", "high")
        )
        return Case(names, lows, highs)

    def number(
        self, node: Node, names: Mapping[str, Scalar], nudges: Mapping[str, Array] = {}
    ) -> Float[Array, ""]:
        def named(reference: Reference) -> Scalar:
            name, formulas = reference.name, self.variant.scope.formulas
            value = names[name] if name in names else self.number(formulas[name], names, nudges)
            return value + nudges[name] if name in nudges else value

        return jnp.asarray(evaluate(node, named), float)

    def design(self, case: Case, values: Sequence[Float[Array, "..."]]) -> dict[str, Array]:
        """The columns that show these values of the variables. A label is given by its index."""
        columns = {}
        for variable, value in zip(self.variables, values, strict=True):
            if variable.listed:
                at = jnp.nan_to_num(value).astype(np.int32)
                value = jnp.asarray(self.variant.options[variable.name], np.int32)[at]
            columns[variable.name] = value
            columns |= {name: _listed(each, case.names)[value] for name, each in variable.numbers.items()}
        return columns

    def names_at(self, case: Case, design: Mapping[str, Array]) -> dict[str, Scalar]:
        """What the model is given."""
        varying = self.variant.scope.varying
        return {**case.names, **{name: value for name, value in design.items() if name in varying}}

    def values_at(self, case: Case, point: Float[Array, "... n"]) -> list[Float[Array, "..."]]:
        """The variables, at one point or at many along leading axes."""
        values = []
        for i, (variable, low, high) in enumerate(zip(self.variables, case.low, case.high, strict=True)):
            at = point[..., i]
            value = low * jnp.exp(at * jnp.log(high / low)) if variable.log else low + at * (high - low)
            if variable.listed:
                values.append(jnp.rint(value))
            elif variable.choices:
                index = nearest(marks(variable), at)
                on_mark = abs(at - jnp.asarray(marks(variable))[index]) <= ON_THE_MARK
                values.append(jnp.where(on_mark, jnp.asarray(variable.choices)[index], value))
            else:
                values.append(
                    jnp.where(at <= ON_THE_MARK, low, jnp.where(at >= 1 - ON_THE_MARK, high, value))
                )
        return values

    @property
    def space(self) -> Space:
        return Space(list(map(marks, self.variables)), self.optimisation.lanes)

    @property
    def equalities(self) -> np.ndarray:
        return np.array([False, *(self.optimisation.constraints[i].equality for i in self.entries.owners)])

    @property
    def functions(self) -> tuple[np.ndarray, np.ndarray]:
        """The entry and the sign of each function that a search sees: an equality is two inequalities."""
        count, doubled = len(self.equalities), np.flatnonzero(self.equalities)
        return np.append(np.arange(count), doubled), np.append(np.ones(count), -np.ones(len(doubled)))

    def measured(
        self, names: Mapping[str, Scalar], nudges: Mapping[str, Array] = {}, view: View | None = None
    ) -> tuple[Measures, Int[Array, ""]]:
        """And the model's status. Under `for_all`: the worst objective, and the rows of every value.

        `view` is the case's own model at `names`, if that is at hand.
        """
        if not self.variant.peers:
            view = view or look(self.variant, self.questions, names, nudges)
            return self._measures(view), view.status

        def of_value(peer: Variant, own: Mapping[str, Scalar]) -> tuple[Measures, Int[Array, ""]]:
            view = look(peer, self.questions, {**names, **own}, nudges)
            return self._measures(view), view.status

        found, entries = [], Entries([], [])
        for peer, numbers, labels in self.variant.peers:
            arrays = {name: _listed(each, names) for name, each in numbers.items()}
            found.append(jax.vmap(functools.partial(of_value, peer), axis_size=len(labels))(arrays))
            entries.owners.extend(self.entries.owners * len(labels))
            entries.rows.extend(", ".join(filter(None, (a, b))) for a in labels for b in self.entries.rows)
        self.entries = entries
        worst = peak(jnp.concatenate([measures.values[:, 0] for measures, _ in found]))[None]
        values = jnp.concatenate([worst, *(measures.values[:, 1:].ravel() for measures, _ in found)])
        sizes = jnp.concatenate([jnp.abs(worst), *(measures.sizes[:, 1:].ravel() for measures, _ in found)])
        statuses = jnp.concatenate([status for _, status in found])
        return Measures(values, sizes), statuses[jnp.argmax(statuses != Status.OK)]

    def _measures(self, view: View) -> Measures:
        optimisation = self.optimisation
        with refusing_at(optimisation.place):
            objective = view.value(optimisation.objective).astype(float).ravel()
            if (
                rows := max(
                    objective.size, view.value(optimisation.second).size if optimisation.second else 1
                )
            ) != 1:
                remedy = "Select one, as in nodes.ux[B], or take max(...)."
                raise Unreadable(f"the objective has {rows} rows", remedy)
        values, sizes = [-objective if optimisation.maximise else objective], [abs(objective)]
        self.entries = Entries([], [])
        for number, (_, lesser, greater, equality) in enumerate(optimisation.constraints):
            terms = tuple(Call("abs", (term,)) for side in (lesser, greater) for term in _terms(side))
            with refusing_at("optimise.subject_to"):
                excess, axes = view.over_axes(Call("-", (lesser, greater)))
                size = view.value(Call("max", terms))
            no_limit = (excess == -jnp.inf) & (not equality)
            values.append(jnp.where(no_limit, -1.0, excess).ravel())
            sizes.append(jnp.where(no_limit, 1.0, size).ravel())
            self.entries.owners.extend([number] * excess.size)
            self.entries.rows.extend(_row_labels(axes, excess.shape))
        return Measures(jnp.concatenate(values), jnp.concatenate(sizes))

    def read(self, case: Case, point: Point, moving: list[int]) -> tuple[Reading, Float[Array, "function n"]]:
        """The model at a point, and its Jacobian by the variables listed in `moving`."""
        values = self.values_at(case, point)

        def measured(moved: list[Any]) -> tuple[dict[str, Any], Any]:
            given = dict(enumerate(values)) | dict(zip(moving, moved, strict=True))
            measures, status = self.measured(self.names_at(case, self.design(case, list(given.values()))))
            return {"values": measures.values}, (measures, status)

        slopes, (measures, status) = (
            jacobian(measured, [values[i] for i in moving]) if moving else measured([])
        )
        if (count := len(measures.values)) * len(moving) > _MOST_SLOPES:
            cause = f"{count - 1:,} rows times {len(moving)} variables is over the limit of {_MOST_SLOPES:,}"
            raise refusal("optimise.subject_to", cause, "Constrain the summary, or the max(...) of the rows.")
        columns = [jnp.zeros(count)] * len(values)
        for k, i in enumerate(moving):
            low, high = case.low[i], case.high[i]
            rate = values[i] * jnp.log(high / low) if self.variables[i].log else high - low
            columns[i] = slopes["values"][k] * rate
        entry, sign = self.functions
        measures, gradients = cases_last_in_memory((measures, jnp.stack(columns, -1)))
        valid = (status == Status.OK) & ~greatest(~jnp.isfinite(measures.values))
        if len(entry) > count:
            measures = Measures(measures.values[entry] * sign, measures.sizes[entry])
            gradients = gradients[entry] * sign[:, None]
        return _reading(measures, gradients, self.equalities[entry], valid), gradients


def _listed(numbers: Numbers, names: Mapping[str, Scalar]) -> Float[Array, " items"]:
    return jnp.asarray(names[numbers.name] if isinstance(numbers, Constant) else numbers, float)


def _reading(
    measures: Measures, gradients: Float[Array, "function n"], equality: Mask, valid: Bool[Array, ""]
) -> Reading:
    """A constraint with zero on one side has no size. Its reach, the change over the bounds, stands in.

    Such an inequality must hold outright. Half of any tolerance is kept in hand for the final evaluation.
    """
    values, sizes = measures
    reach = total(jnp.where(jnp.isfinite(gradients), abs(gradients), 0.0))
    sizeless, floored = sizes <= abs(values), jnp.maximum(sizes, 1e-3 * reach)
    allowed = FEASIBLE / 2 * jnp.where(equality & sizeless, floored, sizes)
    # An equality is aimed at as a thin band, so that its two inequalities are never active together.
    aims = jnp.where(equality, -allowed / 25, FEASIBLE * floored)
    return Reading(values, jnp.where(sizeless, sizes + reach, sizes), allowed, aims, valid)


def _terms(node: Node) -> Iterator[Node]:
    if isinstance(node, Call) and node.function in ("+", "-", "negative"):
        for argument in node.arguments:
            yield from _terms(argument)
    else:
        yield node


def _row_labels(axes: list[Any], shape: tuple[int, ...]) -> list[str]:
    """Such as `service, beam`. A coordinate that moves with the case is shown by its place in the table."""

    def along(axis: Any, size: int) -> list[str]:
        columns = [
            [f"{name} #{i}" for i in range(size)]
            if type(labels[-1]) is int
            else [label if isinstance(label, str) else f"{name} = {label:g}" for label in labels]
            for name, labels in axis
        ]
        return [", ".join(row) for row in zip(*columns, strict=True)]

    kept = [along(axis, size) for axis, size in zip(axes, shape, strict=True) if size != 1]
    return [", ".join(row) for row in itertools.product(*kept)]
