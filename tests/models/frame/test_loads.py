import jax
import numpy as np
import pytest

import sweep
from sweep.description import Drawn
from sweep.description.keywords import read_keywords
from sweep.models import frame
from sweep.models.frame.inputs.building import numbering_of
from sweep.models.frame.inputs.grid import written_out
from sweep.models.frame.model import STATIC
from sweep.numerics.status import Status
from tests.models.frame.frames import BEAM, COLUMN, EI_BEAM, EI_COLUMN, bar, portal, tables, tall
from tests.models.frame.spectral import Spectral

DIAGRAMS = ("axial", "moment", "shear", "ux", "uy")
POINTS = [(cell + 0.35) / 5 for cell in range(5)]


def shed(q=-0.3, stop=400.0, GAs=4e3, bow=2.0, heat=6e-4, weight=1e-3, rise=300.0):
    """A column and a rafter, with everything that a member can carry."""
    return {
        "nodes": {"A": [0, 0], "B": [0, 400], "C": [400, 400 + rise]},
        "supports": {"A": "fixed", "C": "pinned"},
        "members": [
            {
                "name": "post",
                "nodes": ["A", "B"],
                **COLUMN,
                "GAs": GAs,
                "bow": -1.5,
                "connections": [3e6, "rigid"],
            },
            {
                "name": "rafter",
                "nodes": ["B", "C"],
                **BEAM,
                "GAs": 3e4,
                "bow": bow,
                "connections": [9e5, 2e5],
            },
        ],
        "loads": [
            {"node": "B", "fx": 60, "fy": -500},
            {"member": "post", "qy": [0.8, -1.1], "qx": 0.04, "curvature": 2e-5},
            {"member": "post", "at": 240, "fx": 3, "fy": -40, "mz": 500},
            {"member": "rafter", "qx": [0.1, -0.05], "qy": [q, 0.1], "per": "plan", "from": 100, "to": stop},
            {
                "member": "rafter",
                "qn": [0.2, -0.25],
                "strain": [heat, 0],
                "curvature": [-4e-5, 3e-5],
                "from": 200,
            },
            {"member": "rafter", "qn": -0.05, "strain": heat},
        ],
        "self_weight": {"unit_weight": weight},
        "imperfection": 0.005,
    }


@pytest.mark.parametrize("order", [pytest.param(1, marks=pytest.mark.long), 2])
def test_diagrams_and_extremes_of_every_member_load_match_polynomial_cells(order):
    extremes = [f"{side}_{name}" for side in ("min", "max") for name in DIAGRAMS]
    inputs = shed() | {"order": order, "points": POINTS}
    found = tables("static", inputs, sections=[*DIAGRAMS, "rotation"], summary=extremes)
    cells = Spectral(**shed())
    cells.solve(order)
    for name, values in cells.sections(np.array([-0.3])).items():
        np.testing.assert_allclose(found["sections"][name], values[..., 0], atol=1e-7 * abs(values).max())
    fine = cells.sections(np.linspace(-1, 1, 2001))
    for name in DIAGRAMS:
        ours = [found["summary"][f"{side}_{name}"] for side in ("min", "max")]
        np.testing.assert_allclose(
            ours, [fine[name].min(), fine[name].max()], atol=1e-7 * abs(fine[name]).max()
        )


def test_critical_loads_with_shear_strain_and_quadratic_axial_forces_match_polynomial_cells():
    factors = frame.buckling(**shed(), modes=3).factors
    np.testing.assert_allclose(factors, Spectral(**shed()).critical_factors(3), rtol=1e-7)


@pytest.mark.long
@pytest.mark.parametrize("order", [1, 2, None])
def test_derivatives_by_every_new_input_in_both_modes(order):
    def measure(x):
        if order is None:
            return frame.buckling(**shed(*x)).load_factor
        found = tables(
            "static", shed(*x) | {"order": order}, summary=["max_abs_moment", "max_axial", "min_uy"]
        )
        return sum(map(jax.numpy.log, map(abs, found["summary"].values())))

    point = np.array(shed.__defaults__)
    both, steps = jax.jit(jax.value_and_grad(measure)), 1e-4 * point
    changes = np.array([(both(point + step)[0] - both(point - step)[0]) / 2 for step in np.diag(steps)])
    np.testing.assert_allclose(both(point)[1] * steps, changes, rtol=1e-5, atol=1e-6 * abs(changes).max())
    forward = jax.jit(lambda x: jax.jvp(measure, (x,), (steps,))[1])(point)
    np.testing.assert_allclose(forward, changes.sum(), rtol=1e-5)


def test_shear_strain_moves_the_clamped_root_and_its_derivative():
    def factor(GAs):
        inputs = bar([0, 400], {"i": "fixed", "j": ["ux", "rz"]}, {"node": "j", "fy": -1}, GAs=GAs)
        return frame.buckling(**inputs).load_factor

    GAs = np.array([10, 5e3, 1e6, np.inf])
    loads, slopes = jax.jit(jax.vmap(jax.value_and_grad(factor)))(GAs)
    expected = 1 / (400**2 / (4 * np.pi**2 * EI_COLUMN) + 1 / GAs)
    np.testing.assert_allclose([loads, slopes], [expected, (expected / GAs) ** 2], rtol=1e-8)


def test_a_heated_beam_with_shear_strain_is_exact_from_strong_tension_up_to_buckling():
    def moment(P):
        loads = {"node": "j", "fx": -P}, {"member": "bar", "qy": -0.1, "curvature": 1e-5}
        inputs = bar([400, 0], {"i": "pinned", "j": "roller"}, *loads, GAs=2e5) | {"order": 2, "points": 0.5}
        found = tables("static", inputs, sections=["moment"])
        return found["sections"]["moment"][0, 0], found["status"]

    critical = 1 / (400**2 / (np.pi**2 * EI_COLUMN) + 1 / 2e5)
    P = np.array([-3e5, -2e4, -500, 0.999 * critical, 1.001 * critical, 3e5])
    moments, status = jax.jit(jax.vmap(moment))(P)
    k = np.sqrt(P / (1 - P / 2e5) / EI_COLUMN + 0j)
    expected = (EI_COLUMN * (0.1 / P + 1e-5) * (1 / np.cos(200 * k) - 1)).real
    np.testing.assert_allclose(moments[:4], expected[:4], rtol=1e-9)
    assert status.tolist() == 4 * [Status.OK] + 2 * [Status.UNSTABLE]


def test_both_turning_points_of_a_linear_load_are_found_when_they_lie_close():
    # The shear is 1e-3 (x - 395)(x - 475), and the moment at end i is 0.
    tip = {"node": "j", "fy": -1e-3 * 105 * 25, "mz": 1e-3 * (500**3 / 3 - 435 * 500**2 + 395 * 475 * 500)}
    inputs = bar([500, 0], {"i": "fixed"}, tip, {"member": "bar", "qy": [-0.87, 0.13]}) | {"order": 1}
    peak = tables("static", inputs, summary=["max_moment"])["summary"]["max_moment"]
    np.testing.assert_allclose(peak, 1e-3 * 395 * (395**2 / 3 - 435 * 395 + 395 * 475), rtol=1e-12)


@pytest.mark.long
def test_the_flags_allow_for_curvature_bows_and_shear_strain():
    @jax.jit
    def flags(curvature, bow, q, strain, GAs):
        load = {"member": "bar", "qy": q, "curvature": curvature, "strain": strain}
        inputs = bar([500, 0], {"i": "fixed", "j": "fixed"}, load, **BEAM, bow=bow, GAs=GAs) | {"order": 1}
        return tables("static", inputs, summary=["large_displacement", "past_buckling"])["summary"]

    def raised(curvature=0.0, bow=0.0, q=0.0, strain=0.0, GAs=np.inf):
        return [name for name, flag in flags(curvature, bow, q, strain, GAs).items() if flag]

    assert raised(curvature=1e-2) == []  # Its walls keep it straight.
    assert raised(q=-0.1, bow=0.5) == []
    assert raised(q=-0.1, bow=15.0) == ["large_displacement"]  # An arch, whose thrust is left out.
    assert raised(q=-0.1, GAs=100.0) == ["large_displacement"]
    strain = 1 / (500**2 / (4 * np.pi**2 * EI_BEAM) + 1 / 1e3) / (21000 * 33.4)
    assert raised(strain=0.99 * strain, GAs=1e3) == []
    assert raised(strain=1.01 * strain, GAs=1e3) == ["past_buckling"]


def test_self_weight_follows_a_swept_section_and_its_group():
    inputs = portal(order=1, loads=[{"member": ["be*", "beam", "l?ft"], "qy": -0.1, "group": "live"}])
    inputs["members"][1] |= {"A": "=A"}
    inputs |= {"self_weight": {"unit_weight": "78.5 kN/m^3", "group": "dead"}}
    inputs |= {"combinations": {"both": {"dead": 1.35, "live": 1.5}, "live": {"dead": 0, "live": 1}}}
    study = {"model": "frame.static", "units": "kN cm", "tables": ["reactions"], "outputs": ["fy"]}
    rows = sweep.run(study | {"inputs": inputs, "sweep": {"A": [30, 60]}}).table("reactions")
    totals = rows.groupby(["combination", "A"], observed=True).fy.sum()
    weight = 78.5e-6 * (800 * 43 + 500 * np.array([30, 60]))
    np.testing.assert_allclose([totals["both"], totals["live"]], [1.35 * weight + 1.5 * 90, [90, 90]])


def read(inputs):
    return written_out(read_keywords(STATIC.inputs, inputs | {"order": 2})[0])


def test_a_name_is_taken_literally_before_it_is_a_wildcard():
    def loaded(names, member):
        inputs = portal(loads=[{"member": member, "qy": 1}])
        inputs["members"] = [m | {"name": name} for m, name in zip(inputs["members"], names, strict=True)]
        return [load["member"] for load in read(inputs)["loads"]]

    assert loaded(["a*", "ab", "b"], "a*") == ["a*"]
    assert loaded(["a[1]x", "a1x", "a[1]y"], "a[1]*") == ["a[1]x", "a[1]y"]
    assert loaded([(1, 2), 1, 2], (1, 2)) == ["(1, 2)"]
    assert loaded([(1, 2), 1, 2], [1, 2]) == ["1", "2"]


def test_their_own_weight_divides_no_columns_of_a_frame_but_a_lone_one():
    def divisions(inputs):
        heavy = read(inputs | {"self_weight": {"unit_weight": 1e-4}, "imperfection": 0.005})
        return set(numbering_of(heavy, critical=True, bent=True).divisions)

    assert divisions(tall(storeys=4)) == {1}
    assert divisions(bar([0, 400], {"i": "fixed", "j": ["ux", "rz"]})) == {4}


def test_the_picture_tells_every_load():
    inputs = read_keywords(STATIC.inputs, shed() | {"order": 1})[0]
    (sketch,) = STATIC.draw(Drawn(inputs, lambda *_, **__: None, lambda name, _: name))
    notes = {note["text"]: note for note in sketch.layout["annotations"]}
    told = "-0.3 to 0.1 projected", "strain 0.0006 to 0", "curvature 2e-05", "bow 1.5", "GAs 4000"
    assert notes.keys() >= {*told} and "self-weight 0.001" in [trace["name"] for trace in sketch.traces]
    # The pressure's tail is up and to the left of the rafter; a page's y runs down.
    np.testing.assert_allclose([notes["0.05"]["ax"], notes["0.05"]["ay"]], [-0.6 * 22, -0.8 * 22])


def with_beam(**keys):
    inputs = portal()
    inputs["members"][1] |= keys
    return inputs


WEIGHT = {"unit_weight": 1}
REFUSALS = [
    (portal(loads=[{"member": "col*", "qy": 1}]), r"loads.0.member: no member fits 'col\*'"),
    (portal(loads=[{"member": ["left", "bean"], "qy": 1}]), "loads.0.member: unknown member 'bean'"),
    (portal(loads=[{"member": "*", "at": 450, "fy": 1}]), "loads.0.at: 450 is past the end of left"),
    (portal(loads=[{"member": "beam", "qy": [1, 2, 3]}]), "loads.0.qy: it has 3 items"),
    (portal(loads=[{"member": "beam", "qn": 1, "per": "plan"}]), "loads.0.per: `qn` is always per length"),
    (portal(self_weight=WEIGHT | {"members": "x*"}), "self_weight.members: no member fits"),
    (
        portal(self_weight=WEIGHT, loads=[], combinations={"u": {"G": 1}}),
        "self_weight.group: with combinations",
    ),
    (with_beam(GAs=1e4) | {"method": "chord"}, "method: the method 'chord' knows no shear strain"),
    (with_beam(bow=1) | {"method": "taylor"}, "method: the method 'taylor' knows no bow"),
    (with_beam(GAs=0), "members.beam.GAs"),
    (with_beam(bow=1, tension_only=True, connections=0), "members.beam.bow: a tension-only member"),
]


@pytest.mark.parametrize(("inputs", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_a_mistaken_load_is_refused(inputs, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run({"model": "frame.buckling", "inputs": inputs})
