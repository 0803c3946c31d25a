"""Frames that are drawn wrongly, or lie past the theory or the arithmetic, say so."""

import tomllib
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

import sweep
from sweep.models import frame
from sweep.models.description import Status
from tests.models.frame.frames import BEAM, COLUMN, EI_COLUMN, bar, portal, tables
from tests.models.frame.meshed import Mesh

ROD = {"E": 21000, "A": 3.14, "I": 0.785, "connections": "pinned"}
GRID = {"storeys": 1, "bays": 1, "height": 400, "span": 600, "E": 21000, "base": "fixed"}
GRID |= {"columns": {"A": 43, "I": 1510}, "beams": {"A": 33.4, "I": 2770}, "loads": {"fx": 50, "qy": -0.2}}


def run(inputs, axes=None, model="frame.static", **keys):
    return sweep.run({"model": model, "inputs": inputs, "sweep": axes or {}} | keys)


def braces(*pairs):
    return [{"name": pair, "nodes": pair.split(), **ROD, "A": 10, "I": 100} for pair in pairs]


def chevron(apex):
    return {"grid": GRID, "order": 1, "nodes": {"M": apex}, "members": braces("A0 M", "B0 M")}


@pytest.mark.parametrize(
    ("apex", "message"),
    [
        ([300, 400], "nodes.M: M lies on beam_AB1 but is not joined"),
        ([300, 399.9], "nodes.M: M lies on beam_AB1"),
        ([600, 400], "nodes.M: M and B1 are at the same place"),
    ],
)
def test_a_node_that_touches_without_a_joint_warns(apex, message):
    with pytest.warns(sweep.StudyWarning, match=message):
        frame.static(**chevron(apex))


def test_a_study_warns_once_of_an_unjoined_node_and_flags_one_that_moves():
    with pytest.raises(sweep.StudyError, match="M lies on beam_AB1") as refusal:
        sweep.run({"model": "frame.static", "inputs": chevron([300, 400])}, strict=True)
    assert len(refusal.value.faults) == 1
    table = run(chevron([300, "=y"]), {"y": [350, 400, 450]}, tables=["nodes"], outputs=["ux"]).table()
    assert table[table.node == "M"].unjoined_node.tolist() == [False, True, False]


def test_joined_braces_carry_the_load():
    nodes = {"A0": [0, 0], "B0": [600, 0], "A1": [0, 400], "M": [300, 400], "B1": [600, 400]}
    parts = {"A0 A1": COLUMN, "B0 B1": COLUMN, "A1 M": BEAM, "M B1": BEAM}
    members = [{"name": name, "nodes": name.split(), **part} for name, part in parts.items()]
    loads = [{"node": "A1", "fx": 50}, *({"member": name, "qy": -0.2} for name in ("A1 M", "M B1"))]
    supports = {"A0": "fixed", "B0": "fixed"}
    members += braces("A0 M", "B0 M")
    ours = frame.static(nodes=nodes, members=members, supports=supports, loads=loads, order=1)
    np.testing.assert_allclose(ours.displacements[2, 0], 0.18236, atol=5e-6)
    np.testing.assert_allclose(abs(ours.end_forces[4:, 0]), [2.06, 82.90], atol=5e-3)


def test_crossing_braces_and_a_shared_anchorage_do_not_warn():
    inputs = {"grid": GRID, "nodes": {"P": [0, 0]}, "supports": {"P": "pinned"}}
    with warnings.catch_warnings(action="error"):
        frame.static(**inputs, members=braces("P B1", "B0 A1"), order=1)


def test_first_order_flags_a_rod_past_its_euler_load():
    inputs = portal(0, supports={"A": "pinned", "D": "pinned"}, loads=[{"node": "B", "fx": "=H"}], order=1)
    inputs["members"] += [{"name": pair, "nodes": list(pair), **ROD} for pair in ("AC", "DB")]
    table = run(inputs, {"H": [0.55, 0.7, 22]}, tables=["members"], outputs=["Ni"]).table()
    rod = table[table.member == "DB"]
    euler = np.pi**2 * 21000 * 0.785 / (500**2 + 400**2)
    assert rod.past_buckling.tolist() == (rod.Ni > euler).tolist() == [False, True, True]
    assert not table.large_displacement.any()


def test_first_order_flags_a_frame_past_its_sway_load():
    def flagged(P):
        inputs = bar([0, 400], {"i": "fixed"}, {"node": "j", "fy": -P * np.pi**2 * EI_COLUMN / 800**2})
        return tables("static", inputs | {"order": 1}, summary=["past_buckling"])["summary"]["past_buckling"]

    assert [flagged(P) for P in (0.99, 1.01, 17)] == [False, True, True]


@pytest.mark.parametrize(
    ("base", "top", "load"),
    [
        ("pinned", {"ux": "rigid"}, {"at": 40, "fy": -1}),
        ("pinned", "pinned", {"at": 100, "fy": -1}),
        ("fixed", "fixed", {"at": 200, "fy": -1}),
        ("fixed", {"rz": "rigid"}, {"at": 10, "fy": -1}),
        ("fixed", {}, {"qy": -1}),
        ("fixed", "fixed", {"qy": -1}),
    ],
)
def test_first_order_flags_a_member_whose_force_varies_at_its_critical_load(base, top, load):
    def column(factor):
        scaled = {key: size if key == "at" else factor * size for key, size in load.items()}
        return bar([0, 400], {"i": base, "j": top}, {"member": "bar"} | scaled)

    def flagged(factor):
        return tables("static", column(factor) | {"order": 1}, summary=["past_buckling"])["summary"]

    critical = Mesh(**column(1), cells=160).critical_factors(1)[0]
    found = [flagged(share * critical)["past_buckling"] for share in (0.5, 0.99, 1.01, 3, 13.5, 1e4)]
    assert found == [False, False, True, True, True, True]


def test_no_flag_depends_on_the_outputs():
    """`load_factor` divides this cantilever, whose tip is steeper than 0.1 well before the whole of it is."""
    loads = {"member": "bar", "qy": "=-share * 7.837 * 3.171e7 / 400^3"}, {"node": "j", "fx": "=H"}
    inputs, axes = (
        bar([0, 400], {"i": "fixed"}, *loads) | {"order": 1},
        {"share": [0.99, 1.01], "H": [48, 60]},
    )
    for outputs in (["max_axial"], ["load_factor"]):
        table = run(inputs, axes, outputs=outputs).table()
        assert table.past_buckling.tolist() == [False, False, True, True]
        assert table.large_displacement.tolist() == [False, True, False, True]


def rafters(rise, fy, **changes):
    section = {"E": 2.1e8, "A": 5.38e-3, "I": 8.356e-5}
    return {
        "nodes": {"A": [0, 0], "B": [6, rise], "C": [12, 0]},
        "supports": {"A": "pinned", "C": "pinned"},
        "members": [{"name": name, "nodes": list(name), **section} for name in ("AB", "BC")],
        "loads": [{"node": "B", "fy": fy}],
    } | changes


@pytest.mark.parametrize("order", [1, 2])
def test_shallow_rafters_are_flagged_before_they_snap_through(order):
    """A corotational analysis has those of rise 0.5 snap through at 293.6."""

    def flags(rise, load):
        names = ["large_displacement", "snap_through", "load_factor"]
        summary = tables("static", rafters(rise, -load, order=order), summary=names)["summary"]
        return [bool(summary[name]) for name in names[:2]]

    assert flags(0.5, 320) == flags(0.5, 250) == [True, True]
    assert flags(0.5, 30) == [False, True]
    assert flags(3, 320) == [False, False]


def test_the_critical_load_of_shallow_rafters_is_flagged():
    table = run(rafters("=rise", -1), {"rise": [0.5, 3]}, "frame.buckling").table()
    assert table.snap_through.tolist() == [True, False]


def test_a_roof_that_snaps_is_flagged_whatever_its_columns_do():
    """A corotational analysis has it snap at 210.7. The columns sway at 201, 230, 432 and 720."""
    roof = {"E": 2.1e8, "A": 5.38e-3, "I": 8.356e-5}
    column = roof | {"I": "=I", "connections": ["rigid", "pinned"]}
    parts = {"AB": column, "ED": column, "BC": roof, "CD": roof, "BD": roof | {"connections": "pinned"}}
    inputs = {
        "order": 2,
        "nodes": {"A": [0, 0], "B": [0, 6], "C": [6, 6.5], "D": [12, 6], "E": [12, 0]},
        "supports": {"A": "fixed", "E": "fixed"},
        "members": [{"name": name, "nodes": list(name), **part} for name, part in parts.items()],
        "loads": [{"node": "C", "fy": "=-P"}, {"node": "B", "fx": "=H"}],
    }
    axes = {"I": [7e-6, 8e-6, 1.5e-5, 2.5e-5], "P": [30, 120, 220], "H": [0, 20]}
    table = run(inputs, axes, outputs=["load_factor"]).table().query("status == 'ok'")
    assert table.snap_through.tolist() == (table.P * table.load_factor > 210.7).tolist()
    stiff = table[table["I"] > 1e-5]
    assert len(stiff) == 12 and stiff.large_displacement.tolist() == (stiff.P > 100).tolist()


def test_a_post_beside_shallow_rafters_hides_neither_flag():
    """The rafters snap at 293.6, and the post buckles at 489."""
    inputs = rafters(0.5, "=-P", order=2, supports={"A": "pinned", "C": "fixed"})
    inputs["nodes"]["D"] = [12, 4]
    inputs["members"][1]["connections"] = ["rigid", "pinned"]
    inputs["members"].append({"name": "post", "nodes": ["C", "D"], "E": 2.1e8, "A": 4.3e-3, "I": 1.51e-5})
    inputs["loads"].append({"node": "D", "fy": -300, "fx": "=H"})
    table = run(inputs, {"P": [30, 150, 200, 300], "H": [0, 10]}, outputs=["load_factor"]).table()
    assert table.snap_through.tolist() == (table.P * table.load_factor > 293.6).tolist()
    assert table.large_displacement.tolist() == (table.P > 100).tolist()


def test_ordinary_portals_with_and_without_a_rod_do_not_snap():
    """By their critical loads they have sagged by metres, but their bending holds them."""
    steel = {"E": 2.1e8, "A": 8.45e-3, "I": 2.313e-4}
    rod = {"E": 2.1e8, "A": "=rod", "I": 5e-9, "connections": "pinned"}
    parts = dict.fromkeys(("AB", "BC", "CD", "ED"), steel) | {"BD": rod}
    inputs = {
        "order": 2,
        "nodes": {"A": [0, 0], "B": [0, "=h"], "C": [11, "=h + rise"], "D": [22, "=h"], "E": [22, 0]},
        "supports": {"A": "pinned", "E": "pinned"},
        "members": [{"name": name, "nodes": list(name), **part} for name, part in parts.items()],
        "loads": [{"member": "BC", "qy": -5}, {"member": "CD", "qy": -5}, {"node": "B", "fx": 10}],
    }
    axes = {"h": [4.5, 6], "rise": [0.8, 1.2], "rod": [1e-9, 2e-4]}
    table = run(inputs, axes, outputs=["load_factor"]).table()
    assert (table.status == "ok").all() and not (table.snap_through | table.large_displacement).any()


def test_a_beam_between_fixed_pins_is_flagged_once_it_hangs():
    """Its tension stiffens it by w² A / 4 I, for a sine wave of depth w."""

    def flagged(share, far_end="pinned"):
        depth = np.sqrt(4 * share * 1510 / 43)
        load = {"member": "bar", "qy": -depth * 384 * EI_COLUMN / (5 * 600**4)}
        inputs = bar([600, 0], {"i": "pinned", "j": far_end}, load) | {"order": 2}
        return tables("static", inputs, nodes=["large_displacement"])["nodes"]["large_displacement"][0]

    assert [flagged(0.04), flagged(0.06), flagged(0.5, "roller")] == [False, True, False]


def test_a_column_that_leans_far_is_flagged():
    def flagged(slope):
        inputs = bar([0, 400], {"i": "fixed"}, {"node": "j", "fx": slope * 2 * EI_COLUMN / 400**2})
        return tables("static", inputs | {"order": 1}, summary=["large_displacement"])["summary"]

    assert [flagged(slope)["large_displacement"] for slope in (0.1, 0.2)] == [False, True]


def test_a_stiff_frame_is_solved_or_ill_conditioned_and_never_a_mechanism():
    def solved(A, R):
        inputs = portal(R, loads=[{"node": "B", "fx": 10}], supports={"A": "pinned", "D": "pinned"})
        inputs["members"] = [member | {"A": A} for member in inputs["members"]]
        return frame.static(**inputs, order=1)

    cases = [(1e8, np.inf), (1e14, np.inf), (1e30, np.inf), (43, 1e-9), (43, 0), (1e30, 0)]
    ours = jax.jit(jax.vmap(solved))(*np.transpose(cases))
    assert ours.status.tolist() == [Status.OK, *[Status.ILL_CONDITIONED] * 3, *[Status.MECHANISM] * 2]
    sway = 10 * 400**2 / 21000 * (400 / (6 * 1510) + 500 / (12 * 2770))
    np.testing.assert_allclose(ours.displacements[0, 1, 0], sway, rtol=1e-6)


@pytest.mark.parametrize(("length", "stiffer"), [(0.1, 1), (1e-3, 1), (10, 1e6), (10, 1e12)])
def test_a_short_or_stiff_end_zone_is_no_mechanism(length, stiffer):
    inputs = portal("rigid", loads=[{"node": "B", "fx": 10}])
    inputs["nodes"]["Z"] = [length, 400]
    inputs["members"][1]["nodes"] = ["Z", "C"]
    inputs["members"].append({"name": "zone", "nodes": ["B", "Z"], **BEAM, "E": 21000 * stiffer})
    assert frame.static(**inputs, order=1).status in (Status.OK, Status.ILL_CONDITIONED)


@pytest.mark.long
def test_the_worked_job_allows_for_the_panel_shear_of_its_inner_joints():
    study = tomllib.loads((Path(__file__).parents[3] / "configs" / "frame_connections.toml").read_text())
    del study["optimise"], study["sweep"]["drift_ratio"]
    study["sweep"] |= {f"t{floor}": t for floor, t in enumerate([2, 2, 1.5, 1.5, 1, 1], 1)}
    service, ultimate = sweep.run(study).table().itertuples()
    assert (round(1 / service.max_drift), round(ultimate.load_factor, 2)) == (310, 7.12)


def test_a_cantilever_buckles_under_a_load_at_any_height():
    def factor(at):
        inputs = bar([0, 400], {"i": "fixed"}, {"member": "bar", "at": at, "fy": -1})
        return frame.buckling(**inputs).load_factor

    at = np.array([0.1, 1, 5, 10, 12.4, 24, 26, 50, 51, 333, 400])
    np.testing.assert_allclose(jax.jit(jax.vmap(factor))(at), np.pi**2 * EI_COLUMN / (4 * at**2), rtol=1e-8)


def test_a_propped_column_buckles_under_a_load_near_its_base():
    inputs = bar([0, 400], {"i": "fixed", "j": {"ux": "rigid"}}, {"member": "bar", "at": 10, "fy": -1})
    reference = Mesh(**inputs, cells=160)
    np.testing.assert_allclose(
        frame.buckling(**inputs).load_factor, reference.critical_factors(1)[0], rtol=1e-4
    )


def test_a_gable_converges_whatever_the_strain_of_its_sloping_tie():
    def gable(stiffer):
        nodes = {"A": [0, 0], "B": [0, 400], "C": [400, 600], "D": [800, 430], "E": [800, 0]}
        parts = {"AB": COLUMN, "BC": BEAM, "CD": BEAM, "ED": COLUMN}
        members = [{"name": n, "nodes": list(n), **p, "I": p["I"] * stiffer} for n, p in parts.items()]
        members.append({"name": "BD", "nodes": ["B", "D"], **ROD, "A": 5, "I": 8})
        loads = [{"member": name, "qy": q} for name, q in {"BC": -0.1, "CD": -0.1, "BD": -0.002}.items()]
        return {"nodes": nodes, "supports": {"A": "fixed", "E": "fixed"}, "members": members, "loads": loads}

    for stiffer in (1, 5):
        ours = tables("buckling", gable(stiffer), summary=["load_factor", "snap_through"])
        reference = Mesh(**gable(stiffer), cells=30).critical_factors(1)[0]
        np.testing.assert_allclose(ours["summary"]["load_factor"], reference, rtol=1e-5)
        # The tie's great sag in first order is no flattening.
        assert ours["status"] == Status.OK and not ours["summary"]["snap_through"]
