"""Fills the shared tables of one case. Only what a study asks for is traced."""

import dataclasses
import functools
import itertools
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from sweep.description import Inputs, Outcome, Request, Rows
from sweep.models.beams.mechanics import extremes
from sweep.models.beams.mechanics.diagram import Diagram, Effect, Structure, Supports
from sweep.models.beams.mechanics.layout import LEFT, RIGHT
from sweep.models.beams.mechanics.loads import Loads, Traffic, Vector, reals, total_load
from sweep.models.beams.mechanics.moving import EffectAt, Extreme
from sweep.models.beams.mechanics.stations import Row, divided
from sweep.models.beams.tables import COINCIDENT, EXTREMES, named
from sweep.numerics import peaks
from sweep.numerics.arrays import select
from sweep.numerics.status import Status, first_failure
from sweep.numerics.types import Truth


@dataclasses.dataclass
class Tabulator:
    """`x` and `z` are the study's, or else divide the `parts` between the `stations`."""

    inputs: Inputs
    request: Request
    structure: Structure
    loads: Loads
    traffic: Traffic | None
    along: Sequence[Effect]  # Those that vary along the beam.
    stations: Row
    parts: Sequence[int]
    solve: Callable[[Loads], Diagram]
    jumps_between_stations: bool = True  # Whether a diagram may, by a load or by the structure.

    @functools.cached_property
    def diagram(self) -> Diagram:
        return self.solve(self.loads)

    @functools.cached_property
    def summarised(self) -> list[Effect]:
        """The effects whose extremes along the beam the summary needs."""
        wanted = self._wanted("summary", self.along)
        pulls = self.request.wants("summary", "soil_pulls")
        return [e for e in self.along if e in wanted or (pulls and e == Effect.PRESSURE)]

    @functools.cached_property
    def peaks(self) -> extremes.Peak:
        if self._governing is None:
            return extremes.permanent_peaks(self.diagram, self.summarised)
        return self._governing.peaks(self._under_traffic["summary"])

    @functools.cached_property
    def reaction_extremes(self) -> tuple[Array, Array]:
        """The greatest and the least, over all the supports."""
        if self.traffic:
            high, low = self._under_traffic["supports"].value.T
        else:
            high = low = self._support_forces.reaction
        return jnp.asarray(peaks.peak(high)), -jnp.asarray(peaks.peak(-low))

    def outcome(self, valid: Truth, own: Mapping[str, Rows]) -> Outcome:
        """`own` holds the model's tables, and its outputs for the shared ones."""
        builders = {
            "summary": self._summary,
            "sections": self._sections,
            "supports": self._supports,
            "influence": self._influence,
            "envelope": self._envelope,
        }
        tables = dict(own)
        for name, build in builders.items():
            if self.request.wants(name):
                outputs, coordinates = build()
                tables[name] = Rows({**outputs, **(own[name].outputs if name in own else {})}, coordinates)
        solved = Status.OK if self.structure.is_surely_stable() else self.diagram.status
        unsettled = self._governing is not None and ~self._governing.settled
        if self.traffic and self.traffic.factor is not None:
            valid &= self.traffic.factor >= 0
        checks = (
            (jnp.invert(valid), Status.INVALID_INPUT),
            (solved != Status.OK, solved),
            (self._overflows(), Status.INVALID_INPUT),
            (unsettled, Status.NOT_CONVERGED),
        )
        return Outcome(tables, first_failure(*checks))

    def _points(self, key: str) -> Vector:
        given = self.inputs[key]
        return divided(self.stations, self.parts, self.inputs["divisions"]) if given is None else reals(given)

    @functools.cached_property
    def x(self) -> Vector:
        return self._points("x")

    @property
    def _two_sided(self) -> slice:
        """Those of `x` whose left side may differ from their right, and so needs an envelope of its own."""
        everywhere = self.jumps_between_stations or self.inputs["x"] is not None
        return slice(None, None, None if everywhere else self.inputs["divisions"])

    def _overflows(self) -> Truth:
        """A search passes over what is not a number, and would report a plausible extreme of the rest."""
        computed = vars(self)  # Only what the tables needed: the closed forms do without a diagram.
        sums = [total_load(self.loads)] if self.request.wants("summary", "total_load") else []
        if "diagram" in computed:
            diagram = jax.lax.stop_gradient(self.diagram)
            sums += [value[:-1].sum() for value, *_ in diagram.pieces.jets(diagram.events.length)]
        if "_under_traffic" in computed:
            sums += [found.value.sum() for found in self._under_traffic.values()]
        refused = "_support_forces" in computed and self._support_forces.status == Status.INVALID_INPUT
        return ~jnp.isfinite(sum(sums)) | refused

    def _wanted(self, table: str, effects: Sequence[Effect]) -> list[Effect]:
        """Those of which the table needs an extreme, or something that goes with one."""
        names = self.request.columns.get(table, ())
        bounds = (name for name in names if name.startswith(("max_", "min_")))
        subjects = {name.replace("_abs", "").split("_")[1] for name in bounds}
        return [effect for effect in effects if named(effect) in subjects]

    @functools.cached_property
    def _support_forces(self) -> Supports:
        return self.structure.support_forces(self.loads, lambda: self.diagram)

    @functools.cached_property
    def _governing(self) -> extremes.Governing | None:
        if self.traffic is None or not self.summarised:
            return None
        return extremes.governing_sections(self.structure, self.diagram, self.traffic, self.summarised)

    @functools.cached_property
    def _under_traffic(self) -> dict[Hashable, Extreme]:
        """Every envelope that the tables need, from one call, so that it compiles once."""
        assert self.traffic is not None
        asked: dict[Hashable, EffectAt] = {}
        if self._governing is not None:
            asked["summary"] = self._governing.sections
        count = len(self.structure.supports)
        reactions = any(self._wanted(table, [Effect.REACTION]) for table in ("summary", "supports"))
        if count and (reactions or self.request.wants("summary", "support_pulls")):
            places = reals(self.structure.supports)
            asked["supports"] = EffectAt(Effect.REACTION, places, RIGHT, np.arange(count))
        for effect in self._wanted("envelope", self.along):
            asked[effect, RIGHT] = EffectAt(effect, self.x, RIGHT)
            if effect != Effect.DEFLECTION:
                asked[effect, LEFT] = EffectAt(effect, self.x[self._two_sided], LEFT)
        full = [[jnp.broadcast_to(field, np.shape(part.x)) for field in part] for part in asked.values()]
        sections = EffectAt(*map(jnp.concatenate, zip(*full, strict=True)))
        pairs = (f"{kind}_{named(a)}_{named(b)}" for kind in EXTREMES for a, b in COINCIDENT.items())
        coincident = self.request.wants("envelope", *pairs)
        found = extremes.envelope(self.structure, self.diagram, self.traffic, sections, coincident)
        limits = itertools.pairwise(np.cumsum([0, *(np.size(part.x) for part in asked.values())]))
        parts = (jax.tree.map(operator.itemgetter(slice(*pair)), found) for pair in limits)
        return dict(zip(asked, parts, strict=True))

    def _summary(self) -> Rows:
        outputs = {"total_load": total_load(self.loads)}
        pairs = {effect: tuple(self.peaks.value[i]) for i, effect in enumerate(self.summarised)}
        if Effect.MOMENT in pairs:
            places = self.peaks.x[self.summarised.index(Effect.MOMENT)]
            outputs |= {"max_moment_x": places[0], "min_moment_x": places[1]}
        if len(self.structure.supports) and self._wanted("summary", [Effect.REACTION]):
            pairs[Effect.REACTION] = self.reaction_extremes
        for effect, (high, low) in pairs.items():
            outputs |= peaks.extremes(named(effect), high, low)
            if self.traffic and self.traffic.vehicles:
                labels = self._worst_vehicles(effect)
                outputs |= {f"{kind}_{named(effect)}_governing": labels[i] for i, kind in enumerate(EXTREMES)}
        return Rows(outputs)

    def _worst_vehicles(self, effect: Effect) -> Array:
        """The labels of those that give the summary's greatest and least."""
        found = self._under_traffic["supports" if effect == Effect.REACTION else "summary"]
        assert found.which is not None
        if effect == Effect.REACTION:
            rows = (extremes.SIGNS * found.value).argmax(0)
        else:  # The middle one of the three sections around each peak.
            rows = 6 * self.summarised.index(effect) + np.array([1, 4])
        return jnp.asarray(found.which[0])[rows, np.arange(2)]

    def _sections(self) -> Rows:
        left, right = self.diagram.both_sides(self.x)
        outputs = {named(effect): right[effect] for effect in self.along}
        outputs |= {"moment_left": left[Effect.MOMENT], "shear_left": left[Effect.SHEAR]}
        return Rows(outputs, {"x": self.x})

    def _supports(self) -> Rows:
        moment, moment_left, reaction, _ = self._support_forces
        outputs = {"position": reals(self.structure.supports), "moment": moment, "moment_left": moment_left}
        outputs["reaction"] = reaction
        if self.traffic and len(reaction) and self._wanted("supports", [Effect.REACTION]):
            outputs |= self._columns(Effect.REACTION, self._under_traffic["supports"])
        return Rows(outputs, {"support": list(range(len(reaction)))})

    def _influence(self) -> Rows:
        lines = {named(effect): (effect, RIGHT) for effect in (*self.along, Effect.REACTION)}
        lines["shear_left"] = (Effect.SHEAR, LEFT)
        lines = {name: line for name, line in lines.items() if self.request.wants("influence", name)}
        x, z = self.x, self._points("z")
        ordinates = self.structure.influence(list(lines.values()), x, z)
        return Rows({name: ordinates[i] for i, name in enumerate(lines)}, {"x": x, "z": z})

    def _envelope(self) -> Rows:
        outputs: dict[str, Array] = {}
        for effect in self._wanted("envelope", self.along):
            left = right = self._under_traffic[effect, RIGHT]
            if own := self._under_traffic.get((effect, LEFT)):
                left = jax.tree.map(lambda same, own: same.at[self._two_sided].set(own), right, own)
            worse = extremes.SIGNS * (left.value - right.value) > 1e-12 * abs(right.value)
            outputs |= self._columns(effect, select(worse, left, right))
        return Rows(outputs, {"x": self.x})

    def _columns(self, effect: Effect, found: Extreme) -> dict[str, Array]:
        columns = {}
        for sign, kind in enumerate(EXTREMES):
            name = f"{kind}_{named(effect)}"
            value, coincident, position, direction, *which = (row[:, sign] for row in jax.tree.leaves(found))
            columns[name] = value
            if effect in COINCIDENT:
                columns[f"{name}_{named(COINCIDENT[effect])}"] = coincident
            if self.traffic and self.traffic.axle_count:
                columns |= {f"{name}_position": position, f"{name}_direction": (direction < 0).astype(int)}
            columns |= dict(zip((f"{name}_governing", f"{name}_gap"), which, strict=False))
        return columns


def with_flags(rows: Rows, flags: Mapping[str, Truth]) -> Rows:
    """Each flag of the whole case, as a column of these rows."""
    shape = [len(values) for values in rows.coordinates.values()]
    columns = {name: jnp.full(shape, raised) for name, raised in flags.items()}
    return rows._replace(outputs={**rows.outputs, **columns})
