"""The two methods as plain JAX functions of one case."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.models.folded.inputs import TERMS, as_array, shell_of
from sweep.models.folded.mechanics.buckling import DEGREE, buckle, harmonics_for
from sweep.models.folded.mechanics.extremes import root_of_larger, squared_face_stresses
from sweep.models.folded.mechanics.loads import Load
from sweep.models.folded.mechanics.section import Edges, Joints, section_of
from sweep.models.folded.mechanics.solution import Shell, Solution
from sweep.models.folded.mechanics.strips import solve_strips
from sweep.models.folded.mechanics.tendons import Tendon
from sweep.models.folded.mechanics.vlasov import solve_vlasov
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, nan_unless
from sweep.numerics.types import Arrays, Scalar

Numbers: TypeAlias = Scalar | Sequence[Scalar] | Float[Arrays, " _"]  # One number stands for a list of one.
Field = Float[Array, "z plate s"]
Support = Float[Array, " support"]


class Response(NamedTuple):
    """The columns of the tables `plates` and `reactions`. All are NaN unless `status` is OK.

    sigma_z, sigma_s: the stresses along the span and across the plate at mid-thickness, positive in tension.
    tau: the shear stress in the plate's plane, at mid-thickness.
    shear_flow: `tau` times the thickness.
    M: the transverse moment per length, positive where it stretches the normal's side.
    T: the transverse shear force per length.
    Mz, Mzs: the longitudinal and the twisting moment per length. Vlasov's theory gives NaN for them.
    ux, uy, uz: the displacements to the right, upward and along the span.
    v, w: the displacements across the plate in its plane, and along its normal.
    Rx, Ry: each support's force on the structure, to the right and upward.
    torque: its anticlockwise moment on the structure about x = y = 0.
    Mx, My: the whole section's bending moments there, positive when they stretch the bottom and the left.
    face_stress: von Mises's stress on the face where it is greater.
    """

    sigma_z: Field
    sigma_s: Field
    tau: Field
    shear_flow: Field
    M: Field
    T: Field
    Mz: Field
    Mzs: Field
    ux: Field
    uy: Field
    uz: Field
    v: Field
    w: Field
    Rx: Support
    Ry: Support
    torque: Support
    Mx: Support
    My: Support
    status: Int[Array, ""]
    face_stress: Field


class Buckling(NamedTuple):
    """The lowest buckling load and its mode. All are NaN unless `status` is OK.

    factor: the factor on all the loads at which the plates buckle. It is infinite if nothing is compressed.
    error: its estimated error, as in the column `buckling_error`.
    ux, uy, w: the mode to the right, upward and along the normal, as in the table `buckling_mode`.
    """

    factor: Float[Array, ""]
    error: Float[Array, ""]
    ux: Field
    uy: Field
    w: Field
    status: Int[Array, ""]


def vlasov(
    edges: Edges | Sequence[Numbers],
    thickness: Numbers,
    spans: Numbers,
    E: Scalar,
    loads: Sequence[Load | Tendon],
    z: Numbers,
    s: Numbers = (0.0, 1.0),
    *,
    ends: str = "pinned-pinned",
    unit_weight: Scalar = 0.0,
    expansion: Scalar | None = None,
    method: str = "closed_form",
    terms: int = TERMS,
) -> Response:
    """An open section by Vlasov's theory: each mode of the section is a beam a'''' + κ a = load.

    It follows Juliani (1984), with corrections.

    edges: the (x, y) of each edge. Plate k joins edges k - 1 and k.
    thickness: one for each plate, or one for all.
    spans: the lengths between diaphragms.
    E: Young's modulus.
    loads: the loads and the tendons.
    z: the positions along the whole length at which to give the response.
    s: the positions across every plate, as fractions of its width.
    ends: two of pinned, fixed and free, joined by a hyphen.
    unit_weight: the weight per volume, which adds the plates' own weight.
    expansion: the strain per degree, which a load's `dT` needs.
    method: "closed_form", or "series" for a sum of eigenfunctions.
    terms: the number of terms of a series.
    """
    require_float64()
    if method == "series" and any(isinstance(load, Tendon) for load in loads):
        raise ValueError("method: Vlasov's series does not converge under a tendon's anchors.")
    given = dict(spans=spans, ends=ends, E=E, poisson=0.0, unit_weight=unit_weight, expansion=expansion)
    section = section_of(as_array(edges), as_array(thickness))
    return _respond(shell_of(section, loads, given | dict(method=method, terms=terms)), solve_vlasov, z, s)


def strips(
    edges: Edges | Sequence[Numbers],
    thickness: Numbers,
    span: Numbers,
    E: Scalar,
    loads: Sequence[Load | Tendon],
    z: Numbers,
    s: Numbers = (0.0, 1.0),
    *,
    plates: Joints | None = None,
    poisson: Scalar = 0.0,
    unit_weight: Scalar = 0.0,
    expansion: Scalar | None = None,
    method: str = "closed_form",
    terms: int = TERMS,
) -> Response:
    """Any section on two diaphragms, by finite strips.

    Each plate carries plane stress and Kirchhoff bending. Under a harmonic sin kz both are Φ'''' - 2Φ'' + Φ =
    load across it, which is solved exactly. It is Cheung's finite strip method (1968), with the exact shapes
    of Goldberg and Leve's theory (1957). The other arguments are those of `vlasov`.

    span: the length between the diaphragms.
    plates: the two edges that each plate joins, for a closed or branched section.
    poisson: Poisson's ratio.
    method: "closed_form" sums the harmonics past `terms` in closed form, and "series" leaves them out.
    terms: the number of harmonics that are solved one by one.
    """
    given = dict(
        E=E, poisson=poisson, unit_weight=unit_weight, expansion=expansion, method=method, terms=terms
    )
    return _respond(_on_diaphragms(edges, thickness, span, plates, loads, given), solve_strips, z, s)


def buckling(
    edges: Edges | Sequence[Numbers],
    thickness: Numbers,
    span: Numbers,
    E: Scalar,
    loads: Sequence[Load | Tendon],
    z: Numbers = 0.0,
    s: Numbers = (0.0, 1.0),
    *,
    plates: Joints | None = None,
    poisson: Scalar = 0.0,
    unit_weight: Scalar = 0.0,
    expansion: Scalar | None = None,
    half_waves: int | None = None,
    degree: int = DEGREE,
) -> Buckling:
    """The lowest λ of K x = λ G x, under the stresses that `strips` finds, and its mode.

    The status is NOT_CONVERGED if the mode needs more `half_waves` or a higher `degree`. Only the factor has
    derivatives, and only first ones. The other arguments are those of `strips`.

    z: the positions along the span at which to give the mode.
    half_waves: the most half waves along the span, at least 8. By default it follows from the geometry.
    degree: the degree of the polynomial across each plate, at least 5.
    """
    if any(isinstance(load, Tendon) and load.guided is None for load in loads):
        raise ValueError("tendon: say by `guided` whether it moves with its plate.")
    if degree < 5 or (half_waves is not None and half_waves < 8):
        raise ValueError("degree must be at least 5, and half_waves at least 8.")
    given = dict(E=E, poisson=poisson, unit_weight=unit_weight, expansion=expansion, method="series", terms=1)
    shell, z, s = _on_diaphragms(edges, thickness, span, plates, loads, given), as_array(z), as_array(s)
    found = buckle(shell, half_waves or harmonics_for(shell.section, shell.spans[0]), degree)
    status = shell.status(solve_strips(shell), z, s)
    status = jnp.where(status == Status.OK, found.status, status)
    values = {"factor": found.factor, "error": found.error} | found.shape(z, s)
    return Buckling(**nan_unless(status == Status.OK, values), status=status)  # type: ignore[arg-type]


def _on_diaphragms(
    edges: Edges | Sequence[Numbers],
    thickness: Numbers,
    span: Numbers,
    plates: Joints | None,
    loads: Sequence[Load | Tendon],
    given: Mapping[str, object],
) -> Shell:
    require_float64()
    if len(as_array(span)) != 1:
        raise ValueError("span: the strips take one span. Use `vlasov` for several.")
    section = section_of(as_array(edges), as_array(thickness), plates)
    return shell_of(section, loads, {**given, "spans": span, "ends": "pinned-pinned"})


def _respond(shell: Shell, solve: Callable[[Shell], Solution], z: Numbers, s: Numbers) -> Response:
    z, s = as_array(z), as_array(s)
    solution = solve(shell)
    fields = solution.fields(z, *shell.section.across(s))
    fields["face_stress"] = root_of_larger(*squared_face_stresses(fields, shell.section.thickness).values())
    absent = dict.fromkeys(("Mz", "Mzs"), jnp.full_like(fields["M"], jnp.nan))
    status = shell.status(solution, z, s)
    found = absent | nan_unless(status == Status.OK, fields | solution.reactions()) | {"status": status}
    return Response._make(found[name] for name in Response._fields)
