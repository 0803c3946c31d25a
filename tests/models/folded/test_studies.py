import copy
import tomllib
from pathlib import Path

import jax
import numpy as np
import pytest

import sweep
from sweep.models import folded
from sweep.models.description import Status
from sweep.models.folded import Load
from tests.models.folded.examples import E, assert_close, compiled, once

ROOF = tomllib.loads((Path(__file__).parents[3] / "configs" / "roof.toml").read_text())
BOTH = ["folded.vlasov", "folded.strips"]
SQUARE = {"edges": [[0, 0], [1, 0], [1, 1], [0, 1]], "thickness": 0.1, "loads": [], "unit_weight": 25}
RESPONSES = ("sigma_z", "sigma_s", "tau", "M", "T", "ux", "uy", "uz", "w")


def roof(keys=(), **inputs):
    study = copy.deepcopy(ROOF) | dict(keys)
    study["inputs"] = {key: value for key, value in (study["inputs"] | inputs).items() if value is not None}
    return study


def function_of(study, name):
    function = sweep.function(study)
    return compiled(lambda value: function(**{name: value}))


def test_the_roof_by_both_models():
    edges = sweep.run(roof({"model": BOTH, "tables": ["edges"], "outputs": ["sigma_z", "M"]})).table()
    vlasov, strips = (edges[(edges.model == model) & (edges.z == 10.65)].set_index("edge") for model in BOTH)
    assert vlasov.sigma_z[:4].tolist() == pytest.approx([10365.96, 338.60, -2018.32, -1067.87], abs=0.005)
    assert vlasov.M[3] == pytest.approx(-9.14903, abs=5e-6)
    assert 1 - strips.sigma_z[0] / vlasov.sigma_z[0] == pytest.approx(0.083, abs=0.002)


def test_widths_angles_units_and_every_kind_of_load_reach_the_mechanics():
    written = [
        {"plates": [2, 3], "qy": "-2 kPa", "from": 1, "to": 9, "along": "rising", "projected": True},
        {"plates": 3, "qn": 1.5, "s_from": 0.2, "s_to": 0.6, "across": "falling"},
        {"edges": [0, 4], "qx": "0.5 N/mm"},
        {"plates": [2], "s": 0.3, "qy": "-1 N/mm"},
        {"plates": [2], "at": "400 cm", "qn": "2 N/mm"},
        {"edges": 2, "at": "=wheel", "Fy": "-8000 N", "name": "wheel"},
        {"plates": [3], "at": 2, "s": 0.5, "Fx": 1, "Fn": 3},
        {"plates": [2], "dT": -10},
    ]
    meant = [
        Load(plates=[2, 3], qy=-2.0, start=1.0, end=9.0, along="rising", projected=True),
        Load(plates=[3], qn=1.5, s_start=0.2, s_end=0.6, across="falling"),
        Load(edges=[0, 4], qx=0.5),
        Load(plates=[2], s=0.3, qy=-1.0),
        Load(plates=[2], at=4.0, qn=2.0),
        Load(edges=[2], at=7.0, qy=-8.0),
        Load(plates=[3], at=2.0, s=0.5, qx=1.0, qn=3.0),
        Load(plates=[2], dT=-10.0),
    ]
    keys = {
        "tables": ["summary", "plates"],
        "outputs": ["M", "volume", "concentrated"],
        "sweep": {"wheel": [7]},
    }
    section = {"edges": None, "widths": [1, 2, 2, 1], "angles": ["90 deg", "30 deg", "-30 deg", "-90 deg"]}
    ours = function_of(
        roof(keys, **section, thickness=0.1, spans=12, z=None, expansion=1e-5, loads=written), "wheel"
    )
    edges = [[0, 0], [0, 1], [3**0.5, 2], [12**0.5, 1], [12**0.5, 0]]
    z, s = np.linspace(0, 12, 11), np.linspace(0, 1, 5)
    assert_close(
        ours(7.0)["plates.M"],
        once(lambda: folded.vlasov(edges, 0.1, 12, E, meant, z, s, expansion=1e-5).M),
        1e-10,
    )
    assert ours(7.0)["volume"] == pytest.approx(7.2) and ours(7.0)["concentrated"]
    assert ours(12.5)["status"] == Status.INVALID_INPUT


@pytest.mark.parametrize(
    ("model", "inputs"),
    [("folded.vlasov", {"spans": [15, 6.3], "ends": "fixed-free"}), ("folded.strips", {})],
)
@pytest.mark.long
def test_the_summary_holds_the_extremes_of_a_dense_table(model, inputs):
    patch = {
        "plates": 2,
        "qy": -9,
        "from": "=start",
        "to": 12,
        "along": "rising",
        "s_from": 0.25,
        "s_to": 0.625,
    }
    # Close beside the jumps and the diaphragms, where some responses peak.
    beside = np.add.outer([0, 12, 15, 21.3], np.outer([-1, 1], np.geomspace(1e-8, 0.3, 40))).ravel()
    z = np.unique(np.clip([*np.linspace(0, 21.3, 427), *beside], 0, 21.3)).tolist()
    keys = {"model": model, "tables": ["summary", "plates"], "sweep": {"start": [1.0]}}
    loads = [*ROOF["inputs"]["loads"], patch]
    function = function_of(roof(keys, loads=loads, z=z, s=np.linspace(0, 1, 81).tolist(), **inputs), "start")
    for start in (0.0, 3.3, 11.0):
        result = function(start)
        for name in RESPONSES:
            dense = result[f"plates.{name}"]
            found = [result[f"{kind}_{name}"] for kind in ("max", "min", "max_abs")]
            assert_close(found, [dense.max(), dense.min(), abs(dense).max()], 1e-3)


def test_the_strips_estimate_bounds_their_error():
    def results(**inputs):
        keys = {"model": "folded.strips", "tables": ["summary"], "sweep": {"span": [21.3]}}
        keys["outputs"] = ["max_abs_tau", "max_abs_M", "error", "error_M", "unconverged"]
        return function_of(roof(keys, spans="=span", **inputs), "span")(21.3)

    default, short = results(), results(method="series", terms=12)
    assert default["error"] < 0.005 < short["error"] and short["unconverged"] and not default["unconverged"]
    for estimate, name in (("error", "max_abs_tau"), ("error_M", "max_abs_M")):
        assert 1e-3 < abs(short[name] / default[name] - 1) < short[estimate]


def test_the_tables_of_points_carry_the_caveats():
    wheel = {"plates": [3], "at": 7, "s": 0.5, "Fy": -20}
    keys = {"model": "folded.strips", "tables": ["edges", "plates"], "outputs": ["M"], "sweep": {"here": [7]}}
    function = function_of(roof(keys, z=["=here"], loads=[*ROOF["inputs"]["loads"], wheel]), "here")
    under, away, at_the_end = function(7.0), function(15.0), function(21.3)
    assert under["concentrated"].all() and under["plates.concentrated"].all()
    assert under["plates.unconverged"].all() and not under["unconverged"].any()
    for result in (away, at_the_end):
        assert not result["plates.unconverged"].any() and not result["unconverged"].any()


def load(**keys):
    return {"loads": [keys]}


@pytest.mark.parametrize(
    ("model", "inputs", "place", "words"),
    [
        (0, SQUARE | {"edges": [[0, 0], [1, 0], [1, 0], [0, 1]]}, "edges", "plate 2 has no width"),
        (
            1,
            SQUARE | {"edges": None, "widths": [1, 1, 0], "angles": [0, 1, 2]},
            "widths",
            "plate 3 has no width",
        ),
        (0, SQUARE | {"plates": [[0, 1], [1, 2], [2, 3], [3, 0]]}, "plates", "closed.*folded.strips"),
        (0, SQUARE | {"edges": [*SQUARE["edges"], [0, 0]]}, "edges", "closed.*folded.strips"),
        (1, SQUARE | {"edges": [*SQUARE["edges"], [0, 0]]}, "edges", "0 and 4 coincide but are not joined"),
        (0, SQUARE | {"plates": [[0, 1], [0, 2], [0, 3]]}, "plates", "branched.*folded.strips"),
        (0, SQUARE | {"plates": [[1, 0], [1, 2], [2, 3]]}, "plates", "in their order"),
        (1, SQUARE | {"plates": [[0, 1], [2, 3]]}, "plates", "edge 2 is not joined"),
        (
            1,
            SQUARE | {"plates": [[0, 1], [1, 2], [2, 3], [3, 4]]},
            "plates.3",
            "edge 4, which does not exist",
        ),
        (1, SQUARE | {"plates": [[0, 1], [1, 2], [2, 3], [1, 0]]}, "plates.3", "again"),
        (1, {"spans": [10, 12]}, "spans", "one span.*folded.vlasov"),
        (1, {"ends": "fixed-free"}, "ends", "diaphragm.*folded.vlasov"),
        (0, {"edges": None}, "edges", "missing"),
        (0, {"edges": None, "widths": [1, 2]}, "angles", "incomplete"),
        (0, {"angles": [1, 2]}, "edges", "given twice"),
        (0, {"edges": None, "widths": [1, 2], "angles": [0, 1, 2]}, "widths", "2 widths for 3 angles"),
        (0, {"edges": None, "widths": 1, "angles": [0, 30, 0]}, "angles.1", '"30 deg"'),
        (0, {"thickness": [0.1, 0.1]}, "thickness", "2 thicknesses for 6 plates"),
        (0, {"z": [22]}, "z", "past the far end"),
        (0, {"loads": []}, "loads", "nothing loads"),
        (0, load(plates=[7], qy=-1), "loads.0.plates", "no plate 7"),
        (0, load(edges=[7], qy=-1, name="gutter"), "loads.gutter.edges", "no edge 7"),
        (0, load(edges=[1, 1], qy=-1), "loads.0.edges", "named twice"),
        (0, load(edges=[1], at=22, Fy=-1), "loads.0.at", "past the far end"),
        (0, load(plates=[1], qy=-1, to=22), "loads.0.to", "past the far end"),
        (0, load(plates=[1], qy=-1, **{"from": 21.3}), "loads.0.from", "less than `to`"),
        (0, load(plates=[1], qy=-1, s_from=0.5, s_to=0.4), "loads.0.s_from", "less than `s_to`"),
        (0, load(plates=[1], dT=10), "expansion", "coefficient"),
    ],
)
def test_a_refusal_names_the_place(model, inputs, place, words):
    with pytest.raises(sweep.StudyError, match=words) as refusal:
        sweep.run(roof({"model": BOTH[model]}, **inputs))
    assert [fault.place for fault in refusal.value.faults] == [f"inputs.{place}"]


@pytest.mark.parametrize("model", BOTH)
def test_the_face_stress_is_the_greatest_that_a_dense_table_shows(model):
    keys = {"model": model, "tables": ["summary", "plates"], "sweep": {"h": [0.02, 0.1]}}
    keys["outputs"] = ["max_face_stress", "sigma_z", "sigma_s", "tau", "M"] + ["Mz", "Mzs"] * (
        model == BOTH[1]
    )
    places = {"z": np.linspace(0, 21.3, 201).tolist(), "s": np.linspace(0, 1, 21).tolist()}
    result = sweep.run(roof(keys, thickness="=h", **places))
    rows = result.table("plates")
    greatest = 0
    for bent in (6 / rows.h**2, -6 / rows.h**2):
        along, across = rows.sigma_z + bent * rows.get("Mz", 0), rows.sigma_s + bent * rows.M
        mean, radius = (
            (along + across) / 2,
            np.hypot((along - across) / 2, rows.tau + bent * rows.get("Mzs", 0)),
        )
        greatest = np.maximum(greatest, np.sqrt(mean**2 + 3 * radius**2))
    np.testing.assert_allclose(result.table("summary").max_face_stress, greatest.groupby(rows.h).max(), 2e-3)


@pytest.mark.parametrize("model", BOTH)
def test_limits_at_mid_thickness_alone_warn(model):
    def check(*limits, minimise="volume"):
        asked = {"minimise": minimise, "subject_to": [*limits], "variables": {"h": {"from": 0.01, "to": 0.2}}}
        keys = {"model": model, "tables": ["summary"], "outputs": ["volume"]}
        sweep.function(roof(keys | {"optimise": asked}, thickness="=h"))

    with pytest.warns(sweep.StudyWarning, match="mid-thickness only.*max_face_stress"):
        check("max_abs_sigma_z <= 12 MPa", "max_abs_tau <= 12 MPa")
    check("max_abs_sigma_z <= 12 MPa", "max_face_stress <= 12 MPa")
    check("max_abs_sigma_z <= 12 MPa", "max_abs_M <= 10")
    check("volume <= 30", minimise="max_abs_sigma_z")


def test_vlasov_flags_a_shallow_fold_and_a_short_span():
    edges = [
        [0, 0],
        [0, 0.9],
        [1.3, "=1.65 + dy"],
        [2.6, 2.4],
        [5.6, 2.9],
        [8.6, 2.4],
        [11.2, 0.9],
        [11.2, 0],
    ]
    inputs = {"edges": edges, "thickness": [0.15, *[0.1] * 5, 0.15], "E": 3e7, "unit_weight": 25}
    axes = {"L": [21, 12], "dy": [0, 0.0003, 0.0005, 0.005, 0.02, 0.06, 0.4, -0.2]}
    study = {"model": "folded.vlasov", "outputs": ["max_abs_sigma_s"], "inputs": inputs | {"spans": "=L"}}
    table = sweep.run(study | {"sweep": axes}).table()
    assert table.short_span.tolist() == [False] * 8 + [True] * 8  # The widest plate is 3.04.
    # The strips give about 287 for all of these.
    assert table.shallow_fold[:8].tolist() == (abs(table.max_abs_sigma_s[:8] / 287 - 1) > 0.1).tolist()
    assert table.shallow_fold[:8].sum() == 5


def test_vlasov_flags_three_plates_that_are_nearly_a_v():
    inputs = {"widths": 2, "angles": [-0.6, 0.6, "=0.6 - fold"], "thickness": 0.1, "spans": 20, "E": 3e7}
    study = {"model": "folded.vlasov", "outputs": ["volume"], "inputs": inputs | {"unit_weight": 25}}
    assert sweep.run(study | {"sweep": {"fold": [0.01, 1.2]}}).table().shallow_fold.tolist() == [True, False]


def test_a_plate_past_its_buckling_stress_is_flagged():
    """A square tube as a beam: the flange carries M / (4 b² h / 3), and buckles at 3.29 E (h / b)²."""
    load = np.pi**2 / 3 * 2e8 * 0.01**2 * (4 * 0.01 / 3) * 8 / 40**2
    inputs = SQUARE | {"plates": [[0, 1], [1, 2], [2, 3], [3, 0]], "thickness": 0.01, "spans": 40, "E": 2e8}
    inputs |= {"unit_weight": 0, "loads": [{"edges": [2, 3], "qy": "=-q / 2"}], "terms": 8}
    study = {"model": "folded.strips", "outputs": ["volume"], "inputs": inputs}
    table = sweep.run(study | {"sweep": {"q": [0.97 * load, 1.03 * load]}}).table()
    assert table.may_buckle.tolist() == [False, True]


@pytest.mark.long
def test_a_peak_on_a_support_where_a_load_starts_has_a_one_sided_derivative():
    step, outputs = 1e-3, ["max_abs_tau", "max_abs_sigma_s"]
    loads = [{"plates": [2, 3], "qy": -5, "from": "=start", "to": 38}]
    keys = {"tables": ["summary"], "outputs": outputs, "derivatives": {"of": outputs, "by": ["span"]}}
    keys["sweep"] = {"span": [18 - step, 18, 18 + step], "start": 18}
    inputs = {"spans": ["=span", 20, 4], "ends": "fixed-free", "unit_weight": 25, "loads": loads, "z": None}
    table = sweep.run(roof(keys, **inputs)).table()
    for output in outputs:
        sides = np.diff(table[output]) / step
        assert abs(table[f"d_{output}_d_span"][1] - sides).min() < 1e-3 * abs(sides).max()


@pytest.mark.parametrize("method", [folded.vlasov, folded.strips])
def test_no_size_overflows_under_ok(method):
    def stress(scales):
        size, thickness, span, modulus, load = scales
        edges = size * np.array(ROOF["inputs"]["edges"])
        loads = [Load(plates=[2, 3], qy=-load)]
        found = method(edges, 0.1 * thickness, 21 * span, E * modulus, loads, 10 * span, terms=8)
        return found.sigma_z, found.uy, found.status

    powers = np.kron(np.eye(5), np.array([-300, -120, 120, 300])[:, None])
    stresses, sags, status = compiled(jax.vmap(stress))(10.0 ** np.vstack([np.zeros(5), powers]))
    assert status.tolist() == [Status.OK] + [Status.INVALID_INPUT] * 20
    assert np.isfinite(sags[0]).all() and np.isnan(stresses[1:]).all()
