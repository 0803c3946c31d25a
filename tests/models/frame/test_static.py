import jax
import numpy as np
import pytest

from sweep.models import frame
from sweep.models.description import Status
from tests.models.frame.frames import (
    BEAM,
    COLUMN,
    EI_BEAM,
    assert_gradient,
    bar,
    gable,
    portal,
    references,
    tables,
    tall,
)
from tests.models.frame.meshed import Mesh

WALLS = {"i": "fixed", "j": "fixed"}
INSIDE = ["ux", "uy", "axial", "moment", "shear"]
EVERYTHING = {
    "nodes": ["ux", "uy", "rz"],
    "reactions": ["fx", "fy", "mz"],
    "sections": [*INSIDE, "moment_left", "shear_left"],
    "summary": [f"{bound}_{name}" for bound in ("min", "max") for name in INSIDE],
}
SWAY_LOADS = [{"node": "B", "fx": 10, "fy": -300}, {"node": "C", "fy": -300}, {"member": "beam", "qy": -0.2}]


def assert_near(ours, reference, tolerance):
    """Against the largest of each column."""
    reference = np.asarray(reference)
    scale = abs(reference).reshape(-1, reference.shape[-1]).max(0)
    np.testing.assert_allclose(np.asarray(ours) / scale, reference / scale, rtol=0, atol=tolerance)


def columns(table, names):
    return np.stack([table[name] for name in names], -1)


def solved_gable(order, **changes):
    return tables(
        "static", gable(**changes) | {"order": order, "points": np.linspace(0, 1, 401)}, **EVERYTHING
    )


@pytest.mark.parametrize(("order", "at"), [(1, 0.35), (2, 0.35), (2, 0.5), (2, 0.0)])
def test_every_kind_of_load_and_support_matches_a_fine_mesh(order, at):
    mesh, ours = Mesh(**gable(at=at)), solved_gable(order, at=at)
    displacements, reactions = mesh.solve(order)
    assert ours["status"] == Status.OK
    assert_near(columns(ours["nodes"], EVERYTHING["nodes"]), displacements, 1e-8)
    assert_near(columns(ours["reactions"], EVERYTHING["reactions"]), reactions[[0, 4]], 1e-8)
    inside = [mesh.starts(member["name"]) for member in gable()["members"]]
    assert_near(columns(ours["sections"], INSIDE[:4])[:, :-1:10], inside, 1e-7)


@pytest.mark.parametrize("order", [1, 2])
def test_extremes_bound_the_diagrams_closely(order):
    ours = solved_gable(order)
    for name in INSIDE:
        values = np.array(
            [ours["sections"][key] for key in (name, f"{name}_left") if key in ours["sections"]]
        )
        beyond = values.min() - ours["summary"][f"min_{name}"], ours["summary"][f"max_{name}"] - values.max()
        assert all(-1e-12 < gap / abs(values).max() < 2e-5 for gap in beyond), name


def test_peak_moment_between_points_and_both_sides_of_a_load():
    loads = {"member": "bar", "qy": -0.2}, {"member": "bar", "at": 100, "fy": -10}
    beam = bar([500, 0], {"i": "pinned", "j": "roller"}, *loads) | {"order": 1, "points": [0.2]}
    ours = tables("static", beam, members=["max_moment"], sections=["shear", "shear_left"])
    np.testing.assert_allclose([ours["sections"][k][0, 0] for k in ("shear_left", "shear")], [38, 28])
    np.testing.assert_allclose(ours["members"]["max_moment"], 52**2 / (2 * 0.2), rtol=1e-13)


def test_a_taut_rod_hangs_as_a_cable_between_its_boundary_layers():
    rod = references("hard_cases")["slender_rod"]["frame"] | {"order": 2, "points": [0.5]}
    ours = tables("static", rod, sections=["moment"], summary=["min_uy"])
    q, T, EI, end_moment = 6e-5, 20, 20500 * 0.05, 0.9993566902944
    np.testing.assert_allclose(ours["sections"]["moment"], q * EI / T, rtol=1e-10)
    np.testing.assert_allclose(ours["summary"]["min_uy"], -(q * 6000**2 / 8 - end_moment - q * EI / T) / T)


def test_a_slender_tie_is_divided_enough_or_refused():
    def tie(**options):
        loads = {"node": "j", "fx": 60}, {"member": "bar", "at": 400, "fy": -0.01}
        return frame.static(
            **bar([800, 0], {"i": "fixed", "j": ["uy", "rz"]}, *loads, A=3, I=0.7), order=2, **options
        )

    k = np.sqrt(60 / (21000 * 0.7))
    np.testing.assert_allclose(tie().end_forces[0, 2], 0.01 / (2 * k) * np.tanh(200 * k), rtol=1e-9)
    assert tie(divisions=2).status == Status.NOT_CONVERGED


def test_given_fixed_end_actions_act_through_the_springs_and_hide_the_diagrams():
    def solved(load):
        outputs = {"members": ["Ni", "Vi", "Mi", "Nj", "Vj", "Mj"], "summary": ["max_abs_moment"]}
        return tables("static", portal(loads=[{"member": "beam", **load}], order=1), **outputs)

    M = 0.2 * 500**2 / 12
    given = solved({"Ni": -12, "Vi": 50, "Mi": M, "Nj": -12, "Vj": 50, "Mj": -M})
    for name, value in solved({"qx": 0.048, "qy": -0.2})["members"].items():
        np.testing.assert_allclose(given["members"][name], value, rtol=1e-10)
    assert np.isnan(given["summary"]["max_abs_moment"])


def test_restrained_expansion_given_as_fixed_end_actions_softens_the_member():
    def end_moment(supports, load):
        beam = bar([500, 0], supports, load, {"member": "bar", "qy": -0.2}, **BEAM)
        return frame.static(**beam, order=2).end_forces[0, 2]

    u = 250 * np.sqrt(3000 / EI_BEAM)
    expected = 0.2 * 500**2 / 4 * (1 - u / np.tan(u)) / u**2
    np.testing.assert_allclose(end_moment(WALLS, {"member": "bar", "Ni": 3000, "Nj": -3000}), expected)


def test_fictitious_loads_are_the_limit_of_repeated_first_order_solves():
    shears = np.zeros(3)
    for _ in range(12):
        first = frame.static(**tall(storeys=3, loads={"fx": 10, "fy": -900}), order=1, loads=[
            {"node": f"{line}{floor}", "fx": 1e-300 + (shears[floor - 1] - [*shears, 0][floor]) / 4}
            for floor in (1, 2, 3) for line in "ABCD"
        ])  # fmt: skip
        drifts = np.diff(np.reshape(first.displacements[:, 0], (4, 4)).mean(1))
        shears = 4 * 900 * np.array([3, 2, 1]) * drifts / 350
    inputs = tall(storeys=3, loads={"fx": 10, "fy": -900}) | {"order": 2, "method": "fictitious_loads"}
    ours = tables("static", inputs, nodes=["ux"], summary=["max_drift", "beyond_method"])
    np.testing.assert_allclose(ours["nodes"]["ux"], first.displacements[:, 0], rtol=1e-4)
    np.testing.assert_allclose(ours["summary"]["max_drift"], first.max_drift, rtol=1e-4)
    assert not ours["summary"]["beyond_method"]


@pytest.mark.parametrize(("method", "flagged"), [("taylor", False), ("chord", True)])
def test_approximate_diagrams_meet_their_end_values(method, flagged):
    inputs = portal(loads=SWAY_LOADS, order=2, method=method, points=[0, 1])
    outputs = {
        "sections": ["moment", "ux"],
        "members": ["Mi", "Mj"],
        "nodes": ["ux"],
        "summary": ["beyond_method"],
    }
    ours = tables("static", inputs, **outputs)
    assert_near(ours["sections"]["moment"], columns(ours["members"], ["Mi", "Mj"]) * [-1, 1], 1e-9)
    np.testing.assert_allclose(
        ours["sections"]["ux"][:, 1], np.array(ours["nodes"]["ux"])[[1, 2, 2]], rtol=1e-9
    )
    assert ours["summary"]["beyond_method"] == flagged


def test_a_large_frame_matches_a_mesh_up_to_the_load_that_topples_it():
    """Its passes on old factors must neither move the answer nor hide the instability."""

    def inputs(load):
        nodes = {str(n): [500 * (n % 4), 400 * (n // 4)] for n in range(24)}
        members = [{"name": f"c{n}", "nodes": [str(n - 4), str(n)], **COLUMN} for n in range(4, 24)] + [
            {"name": f"b{n}", "nodes": [str(n - 1), str(n)], **BEAM, "connections": 8e5}
            for n in range(4, 24)
            if n % 4
        ]
        loads = [{"node": str(n), "fx": 0.02 * load, "fy": -load} for n in range(4, 24)]
        return {
            "nodes": nodes,
            "supports": dict.fromkeys("0123", "fixed"),
            "members": members,
            "loads": loads,
        }

    critical = Mesh(**inputs(1.0), cells=4).critical_factors(1)[0]
    for share in (0.2, 0.8):
        ours = frame.static(**inputs(share * critical), order=2).displacements
        assert_near(ours, Mesh(**inputs(share * critical), cells=20).solve(2)[0], 1e-6)
    assert frame.static(**inputs(1.001 * critical), order=2).status == Status.UNSTABLE


def test_combinations_equal_their_own_analyses():
    factors = {
        "service": {"dead": 1, "wind": 0.5},
        "ultimate": {"dead": 1.4, "wind": -1.5},
        "calm": {"dead": 1},
    }

    def loads(dead=1.0, wind=0.0):
        return [
            {"node": "B", "fx": 10 * wind, "group": "wind"},
            {"node": "B", "fy": -300 * dead, "group": "dead"},
            {"member": "beam", "at": 100, "fy": -20 * dead, "group": "dead"},
        ]

    together = frame.static(**portal(loads=loads(wind=1.0), combinations=factors), order=2)
    for at, combination in enumerate(factors.values()):
        assert_near(together.displacements[at], Mesh(**portal(loads=loads(**combination))).solve(2)[0], 1e-8)
    overloaded = factors | {"calm": {"dead": 20}}
    assert (
        frame.static(**portal(loads=loads(wind=1.0), combinations=overloaded), order=2).status
        == Status.UNSTABLE
    )


@pytest.mark.parametrize("seed", range(4))
def test_equilibrium_units_and_reciprocity(seed):
    rng = np.random.default_rng(seed)
    places = np.array([[0, 0], [0, 400], [500, 400], [500, 0]]) + rng.uniform(-90, 90, (4, 2))
    R, (first, second) = 10 ** rng.uniform(4, 8, 2), rng.normal(size=(2, 2, 3)) * [1, 1, 100]

    def solved(forces, m=1.0, N=1.0):
        inputs = portal(list(R * N * m), nodes=dict(zip("ABCD", places * m, strict=True)))
        for member, section in zip(inputs["members"], (COLUMN, BEAM, COLUMN), strict=True):
            member.update(E=section["E"] * N / m**2, A=section["A"] * m**2, I=section["I"] * m**4)
        loads = [
            {"node": n, "fx": x, "fy": y, "mz": z * m} for n, (x, y, z) in zip("BC", forces * N, strict=True)
        ]
        return frame.static(**inputs | {"loads": loads}, order=1)

    one, other = solved(first), solved(second)
    np.testing.assert_allclose(
        np.sum(one.displacements[1:3] * second), np.sum(other.displacements[1:3] * first)
    )
    assert_near(solved(first, 0.01, 1e3).displacements / np.array([0.01, 0.01, 1]), one.displacements, 1e-10)
    fx, fy, mz = np.array([one.reactions[0], *first, one.reactions[1]]).T
    np.testing.assert_allclose(
        [fx.sum(), fy.sum(), (mz + places[:, 0] * fy - places[:, 1] * fx).sum() / 500], 0, atol=1e-10
    )


def test_second_order_gradient_by_every_kind_of_input():
    def response(x):
        inputs = gable(R=x[0], rise=x[1], at=x[2], ground=x[3], q=x[4], sink=x[5]) | {
            "order": 2,
            "imperfection": x[6],
        }
        inputs["members"][4] |= {"I": x[7]}
        return tables("static", inputs | {"divisions": 3}, nodes=["ux"])["nodes"]["ux"][1]

    point = np.array([9e5, 150, 1 / 3, 3e6, -0.12, -0.8, 0.005, 30])  # The point load is on an inner node.
    assert_gradient(response, point, 1e-4 * point, 2e-5)


def test_gradient_of_a_peak_moment_inside_a_small_frame():
    def peak(x):
        inputs = portal([x[0], "rigid"], span=x[1], loads=SWAY_LOADS, order=2)
        return tables("static", inputs, members=["max_moment"])["members"]["max_moment"][1]

    point = np.array([784000, 500.0])
    assert_gradient(peak, point, 1e-4 * point, 1e-6)


def test_following_a_curve_has_derivatives_and_fails_past_its_strength():
    def sway(strength, push):
        joint = {
            "type": "power_law",
            "initial_stiffness": 8e5,
            "ultimate_moment": strength,
            "exponent": 2,
            "use": "curve",
        }
        loads = [{"node": "B", "fx": push, "fy": -20}, {"member": "beam", "qy": -0.05}]
        result = frame.static(**portal(joint, loads=loads, supports={"A": "pinned", "D": "pinned"}), order=2)
        return result.displacements[1, 0], result.status

    solved = jax.jit(lambda M, H: jax.jvp(lambda M: sway(M, H), (M,), (1.0,), has_aux=True))
    _, slope, status = solved(3000.0, 6.0)
    assert status == Status.OK
    np.testing.assert_allclose(slope, (solved(3000.1, 6.0)[0] - solved(2999.9, 6.0)[0]) / 0.2, rtol=1e-6)
    # Two joints of 3000 cannot hold 16 × 400.
    value, slope, status = solved(3000.0, 16.0)
    assert status in (Status.UNSTABLE, Status.NOT_CONVERGED) and np.isnan([value, slope]).all()


def test_failures_in_a_batch_have_their_status_and_spare_the_rest():
    def solved(N, height, ground):
        supports = {"i": {"ux": "rigid", "uy": "rigid", "rz": ground}}
        return frame.static(**bar([0, height], supports, {"node": "j", "fx": 1, "fy": -N}), order=2)

    cases = [
        (400, 400, np.inf),
        (600, 400, np.inf),
        (9000, 400, np.inf),
        (1, 400, 0),
        (1, 0, 1e6),
        (1, 400, -1),
    ]
    result = jax.jit(jax.vmap(solved))(*np.transpose(cases))
    assert [Status(code).name for code in result.status.tolist()] == [
        *("OK", "UNSTABLE", "UNSTABLE", "MECHANISM", "INVALID_INPUT", "INVALID_INPUT")
    ]
    np.testing.assert_allclose(result.displacements[0, 1, 0], 3.65327, rtol=1e-6)
    assert np.isnan(result.displacements[1:]).all()


def test_a_swept_load_past_the_end_of_its_member_is_invalid():
    def status(at):
        return frame.static(**bar([500, 0], WALLS, {"member": "bar", "at": at, "fy": -1}), order=1).status

    assert jax.jit(jax.vmap(status))(np.array([0, 500, 501.0])).tolist() == [0, 0, Status.INVALID_INPUT]


@pytest.mark.long
def test_outcomes_of_the_hard_cases_that_are_not_numbers():
    statuses = {"none": Status.NO_CRITICAL_LOAD, "unstable": Status.UNSTABLE, "mechanism": Status.MECHANISM}
    cases = [
        (name, v["frame"], *pair)
        for name, v in references("hard_cases").items()
        for pair in v.get("expected", {}).items()
    ]
    assert len(cases) == 16
    for name, inputs, analysis, expected in cases:
        if analysis == "critical":
            result = frame.buckling(**inputs, modes=2 if name == "moment_on_the_pin" else 1)
        else:
            result = frame.static(**inputs, order=1 if analysis == "first_order" else 2)
        assert result.status == statuses[expected] and np.isnan(result[0]).all(), name
