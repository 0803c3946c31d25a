"""The two methods as plain JAX functions of one case."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from sweep.models.folded.inputs import TERMS, as_array, shell_of
from sweep.models.folded.mechanics.loads import Load
from sweep.models.folded.mechanics.section import Edges, Joints, section_of
from sweep.models.folded.mechanics.solution import Shell, Solution
from sweep.models.folded.mechanics.strips import solve_strips
from sweep.models.folded.mechanics.vlasov import solve_vlasov
from sweep.numerics.precision import require_float64
from sweep.numerics.status import Status, nan_unless
from sweep.numerics.types import Arrays, Scalar

Numbers: TypeAlias = Scalar | Sequence[Scalar] | Float[Arrays, " _"]  # One number stands for a list of one.
Field = Float[Array, "z plate s"]
Support = Float[Array, " support"]


class Response(NamedTuple):
    """As the tables `plates` and `reactions` name them. All is NaN unless `status` is OK.

    Vlasov's theory has no `Mz` or `Mzs`, and gives NaN for them.
    """

    sigma_z: Field  # Stresses.
    sigma_s: Field
    tau: Field
    shear_flow: Field  # A force per length, as is T.
    M: Field  # A moment per length, as are Mz and Mzs.
    T: Field
    Mz: Field
    Mzs: Field
    ux: Field  # Displacements.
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


def vlasov(
    edges: Edges | Sequence[Numbers],
    thickness: Numbers,
    spans: Numbers,
    E: Scalar,
    loads: Sequence[Load],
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

    edges: [edge, (x, y)]. Plate k joins edges k - 1 and k, and has the `thickness` [plate], or one for all.
    spans: [span], the lengths between diaphragms. Each of the `ends` is pinned, fixed or free.
    E, unit_weight, expansion: Young's modulus, weight per volume, and strain per degree of a load's `dT`.
    z, s: where to respond: [z] along the whole length, and [s] as fractions of every plate's width.
    method: "closed_form", or a "series" of `terms` eigenfunctions. After Juliani (1984), corrected.
    """
    require_float64()
    given = dict(spans=spans, ends=ends, E=E, poisson=0.0, unit_weight=unit_weight, expansion=expansion)
    section = section_of(as_array(edges), as_array(thickness))
    return _respond(shell_of(section, loads, given | dict(method=method, terms=terms)), solve_vlasov, z, s)


def strips(
    edges: Edges | Sequence[Numbers],
    thickness: Numbers,
    span: Numbers,
    E: Scalar,
    loads: Sequence[Load],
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
    """Any section on two diaphragms `span` apart, by finite strips, with the arguments of `vlasov`.

    Each plate carries plane stress and Kirchhoff bending, with Poisson's ratio `poisson`. Under a harmonic
    sin kz both are Φ'''' - 2Φ'' + Φ = load across it, solved exactly. `plates` [plate, 2] pairs the edges of
    a closed or branched section. The harmonics past `terms` are summed in closed form, except in a "series".
    It is Cheung's finite strip method (1968), with the exact shapes of Goldberg and Leve's theory (1957).
    """
    require_float64()
    if len(as_array(span)) != 1:
        raise ValueError("span: the strips take one span. Use `vlasov` for several.")
    given = dict(spans=span, ends="pinned-pinned", E=E, poisson=poisson, method=method, terms=terms)
    section = section_of(as_array(edges), as_array(thickness), plates)
    shell = shell_of(section, loads, given | dict(unit_weight=unit_weight, expansion=expansion))
    return _respond(shell, solve_strips, z, s)


def _respond(shell: Shell, solve: Callable[[Shell], Solution], z: Numbers, s: Numbers) -> Response:
    z, s = as_array(z), as_array(s)
    solution = solve(shell)
    fields = solution.fields(z, *shell.section.across(s))
    absent = dict.fromkeys(("Mz", "Mzs"), jnp.full_like(fields["M"], jnp.nan))
    status = shell.status(solution, z, s)
    found = absent | nan_unless(status == Status.OK, fields | solution.reactions()) | {"status": status}
    return Response._make(found[name] for name in Response._fields)
