import jax
import numpy as np
import pytest

import sweep
from sweep.models.description import Request, Status, Units
from sweep.models.frame.connections import connection
from sweep.models.frame.connections.checks import check_connection
from sweep.models.frame.connections.inputs import curve, is_nonlinear
from sweep.models.frame.connections.mechanics.components import alpha
from tests.models.frame.frames import portal

KN_CM = (1e3, 1e-2)
BEAM = {"depth": 55, "width": 25, "flange": 1.9, "web": 0.63}
COLUMN = {"depth": 30, "width": 25, "flange": 3.15, "web": 1.9}
WELDED = {"type": "welded", "E": 20500, "beam": BEAM, "column": COLUMN, "column_fillet": 0.8}
BOLTS = {
    "thickness": 3.15,
    "width": 25,
    "bolt_diameter": 3.175,
    "gauge": 11,
    "pitch": 10.9,
    "end_distance": 4.5,
}
END_PLATE = WELDED | BOLTS | {"type": "end_plate"}
STIFFENERS = {"width": 10, "thickness": 1.9}
HEADER = {"type": "header_plate", "depth": 24, "thickness": 0.8, "gauge": 10, "beam_web": 0.63}
FIN = {"type": "single_plate", "bolts": 5, "bolt_diameter": 1.9, "thickness": 0.7}
TABLE = {"type": "table", "rotations": [0, 0.002, 0.01], "moments": [0, 1000, 2000]}


def run(given, axes=None, units="kN cm", tables=("summary",), **inputs):
    study = {"model": "frame.connection", "tables": list(tables), "sweep": axes or {}}
    return sweep.run(study | {"inputs": {"connection": given} | inputs} | ({"units": units} if units else {}))


@pytest.mark.parametrize(
    ("given", "size"),
    [
        (HEADER, "thickness"),
        (FIN, "thickness"),
        (END_PLATE | {"stiffeners": STIFFENERS, "resistance": 4e4}, "gauge"),
    ],
    ids=["header_plate", "single_plate", "end_plate"],
)
def test_curves_are_odd_and_their_derivatives_match_differences(given, size):
    rotations = np.array([0, 0.001, 0.004, 0.02, -0.02])

    @jax.jit
    def respond(value, rotations):
        def at(value):
            result = connection(rotation=rotations, units=KN_CM, **given | {size: value})
            return result.secant_stiffness, result

        return jax.jacrev(at, has_aux=True)(value)

    value = float(given[size])
    slope, result = respond(value, rotations)
    assert result.secant_stiffness[0] == result.tangent_stiffness[0] == result.initial_stiffness
    assert result.moment[4] == -result.moment[3]
    above, below = (respond(value + step, rotations)[1].secant_stiffness for step in (1e-5, -1e-5))
    np.testing.assert_allclose(slope, (above - below) / 2e-5, rtol=1e-6, atol=1e-3)
    above, below = (respond(value, rotations + step)[1].moment for step in (1e-8, -1e-8))
    np.testing.assert_allclose(result.tangent_stiffness[1:], (above - below)[1:] / 2e-8, rtol=1e-6, atol=1e-2)

    _, failed = respond(-1.0, rotations)
    assert failed.status == Status.INVALID_INPUT and np.isnan(failed.moment).all()


def test_given_laws_follow_their_formulas_over_ten_decades():
    x = np.geomspace(1e-6, 1e4, 41)

    @jax.jit
    def moments(n, m):
        smooth = connection("power_law", x * 2e-3, initial_stiffness=1e6, ultimate_moment=2e3, exponent=n)
        rotation = (m + m**n) * 2e-3
        fitted = connection(
            "ramberg_osgood", rotation, initial_stiffness=1e6, reference_moment=2e3, exponent=n
        )
        return smooth.moment / 2e3, fitted.moment / 2e3

    for n in (1.01, 4.0, 60.0):
        smooth, fitted = moments(n, x)
        np.testing.assert_allclose(smooth, x / (1 + x**n) ** (1 / n), rtol=1e-12)
        np.testing.assert_allclose(fitted, x, rtol=1e-12)


def test_a_resistance_softens_a_joint_as_the_eurocode_does():
    moments = np.array([1e4, 2.5e4, 3e4])
    initial = 12170528.93
    rotations = np.r_[moments * np.maximum(1, 1.5 * moments / 3e4) ** 2.7 / initial, 0.5]
    result = jax.jit(lambda at: connection(rotation=at, resistance=3e4, **WELDED))(rotations)
    np.testing.assert_allclose(result.moment, [*moments, 3e4], rtol=1e-9)


def test_the_panel_and_the_columns_end_change_a_joint():
    @jax.jit
    def stiffnesses():
        variants = [
            WELDED | {"beta": 2, "stiffeners": {"width": 9.55, "thickness": 0.8}},
            WELDED | {"beta": 0, "stiffeners": STIFFENERS, "column_end": True},
            END_PLATE,
            END_PLATE | {"column_end_distance": 4},
        ]
        return [connection(**given).initial_stiffness for given in variants]

    both_ways, at_end, far, near = stiffnesses()
    assert both_ways == pytest.approx(8251558.612)
    assert at_end == pytest.approx(20500 * 53.1**2 * (4 * 10 * 1.9 / 23.7) / 2)
    # The effective length falls from 17.645 to 4 + 10.9 / 2 in the flange and the web.
    extra = (1 / 15.68454676 + 1 / 1.980409283) * (17.645 / 9.45 - 1)
    assert 1 / near - 1 / far == pytest.approx(extra / (20500 * 53.1**2))


def test_alpha_stops_at_the_edges_of_its_chart():
    value, slope = jax.jit(jax.vmap(jax.value_and_grad(alpha)))(*np.array([[10.0, 90, 10], [90, 10, 200]]).T)
    assert value.tolist() == [8, 4.45] and slope.tolist() == [0, 0]


def test_a_single_plate_is_interpolated_in_thickness_and_holds_in_any_units():
    given = FIN | {"bolt_diameter": "22 mm", "thickness": "=t"}
    table = run(given, {"t": ["6.3 mm", "8.75 mm", "12.7 mm", "16 mm"]}, "kip in").table()
    expected = 285 * 4 * np.array([4742, (5713 + 7926) / 2, 7881, np.nan])
    np.testing.assert_allclose(table.stiffness * 4.4482216152605 * 2.54, expected)
    assert table.status[3] == "invalid_input"


def test_each_use_of_a_table_and_its_curve():
    given = TABLE | {"use": "=use", "rotation": 0.006}
    axes = {"use": ["initial", "half", "secant", "tangent"]}
    result = run(given, axes, tables=("summary", "curve"), rotations=[-0.001, 0.01, 0.5])
    np.testing.assert_allclose(result.table().stiffness, [5e5, 2.5e5, 1500 / 0.006, 1000 / 0.008])
    np.testing.assert_allclose(result.table("curve").moment[:3], [-500, 2000, 2000])


@pytest.mark.parametrize(("braced", "rigid"), [(True, 8), (False, 25)])
def test_the_class_goes_by_the_beam(braced, rigid):
    law = {"type": "power_law", "initial_stiffness": "=R", "ultimate_moment": 1, "exponent": 2}
    beam = {"E": 200, "I": 3, "span": 600, "braced": braced}
    table = run(law, {"R": [0.5, 0.51, rigid - 0.01, rigid]}, beam=beam).table()
    assert list(table.classification) == ["pinned", "semi-rigid", "semi-rigid", "rigid"]


def test_a_joint_of_a_sway_frame_is_rigid_only_beside_columns_that_are_not_too_stiff():
    law = {"type": "power_law", "initial_stiffness": 30, "ultimate_moment": 1, "exponent": 2}
    beam = {"E": 200, "I": 3, "span": 600}
    table = run(law, {"Ic": [14.9, 15.1]}, beam=beam | {"column": {"I": "=Ic", "height": 300}}).table()
    assert list(table.classification) == ["rigid", "semi-rigid"] and not table.rigid_unconfirmed.any()
    assert run(law, beam=beam).table().rigid_unconfirmed.all()


def test_a_single_plate_flags_untested_bolts():
    table = run(FIN | {"bolt_diameter": "=d"}, {"d": [1.6, 1.9, 2.2, 2.7]}).table()
    assert table.beyond_tests.tolist() == [True, False, False, True]


def test_the_documented_gap_to_the_eurocode():
    def plates(*sizes):
        return dict(zip(BEAM, sizes, strict=True))

    welded = {"beam": plates(330, 160, 11.5, 7.5), "column": plates(260, 260, 17.5, 10), "column_fillet": 24}
    bolted = {"beam": plates(220, 110, 9.2, 5.9), "column": plates(140, 140, 12, 7), "column_fillet": 12}
    bolted |= dict(zip(BOLTS, (12, 140, 16, 80, 70, 30), strict=True)) | {"bolt_length": 38.8}

    @jax.jit
    def stiffnesses():
        joints = (("welded", 9, welded), ("end_plate", 5, bolted))
        return [connection(t, E=0.21, weld=a * 2**0.5, **joint).initial_stiffness for t, a, joint in joints]

    np.testing.assert_allclose(stiffnesses(), [33522, 8112], atol=0.5)


def test_the_kernel_reads_what_a_study_reads():
    loose = connection(units=KN_CM, **FIN | {"type": "Single_Plate", "bolts": 5.0})
    assert loose.initial_stiffness == connection(units=KN_CM, **FIN).initial_stiffness
    assert connection(**TABLE).initial_stiffness == connection("table", points=[(0.002, 1000)])[0] == 5e5
    assert connection(units=KN_CM, **HEADER | {"depth": np.array([20, 24])}).moment.shape == (2,)
    for change, message in [({"depth": True}, "depth: true does not fit"), ({"gage": 1}, "mean 'gauge'")]:
        with pytest.raises(ValueError, match=message):
            connection(units=KN_CM, **HEADER | change)


def test_a_frame_must_choose_a_stiffness_for_a_nonlinear_connection_only():
    request = Request({}, Units("kN", "cm", *KN_CM))
    header = HEADER | {"use": None, "rotation": None}
    assert [fault.place for fault in check_connection("end", header, request)] == ["end.use"]
    linear = WELDED | {"use": None, "rotation": None, "resistance": None, "column_end": False}
    assert not [*check_connection("end", linear, request), *check_connection("end", 5e5, request)]
    followed = header | {"use": "curve"}
    assert [is_nonlinear(value) for value in (followed, header, linear | {"use": "curve"}, 5e5)] == [
        1,
        0,
        0,
        0,
    ]
    secant = jax.jit(jax.vmap(jax.value_and_grad(lambda at: curve(followed, request.units)[0].secant(at))))
    values, slopes = secant(np.array([0, 0.003199793634]))
    np.testing.assert_allclose(values, [331309.396, 1000 / 0.003199793634], rtol=1e-9)
    assert slopes[0] == 0 > slopes[1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (HEADER | {"thickness": 0}, "connection.thickness"),
        (HEADER | {"use": "secant"}, "connection.rotation: a secant is taken at a rotation"),
        (FIN | {"thickness": 2}, "no single plate of 20 mm was tested"),
        (TABLE | {"moments": [1, 2]}, "3 rotations but 2 moments"),
        (TABLE | {"moments": [5, 6, 7]}, "no finite, positive first slope"),
        (TABLE | {"rotations": [0, 0.02, 0.01]}, "the rotations do not rise"),
        (TABLE | {"moments": [0, 7, 6]}, "the moment falls"),
        (WELDED | {"column_end": True}, "a column's end needs stiffeners"),
        (WELDED | {"beam": BEAM | {"flange": 30}}, "beam.flange: the two flanges fill the depth"),
        (WELDED | {"column": COLUMN | {"web": 30}}, "column.web: the web is thicker"),
        (END_PLATE | {"gauge": 3}, "gauge: the bolts do not clear the column's web"),
        (END_PLATE | {"pitch": 1}, "pitch: the bolts do not clear the beam's flange"),
    ],
)
def test_is_refused_by_name(given, message):
    with pytest.raises(sweep.StudyError, match=message):
        run(given)


ANGLE = {"depth": 24, "thickness": 0.8, "gauge": 10}
LAW = {"initial_stiffness": 1e6, "exponent": 2}


@pytest.mark.parametrize(
    ("given", "size", "absurd"),
    [
        (ANGLE | {"type": "single_angle"}, "thickness", [1e-200, 1e200]),
        (ANGLE | {"type": "double_angle"}, "depth", [1e-200, 1e200]),
        (HEADER, "depth", [1e-200, 1e200]),
        (HEADER, "thickness", [1e-250, 1e200]),
        (FIN, "bolt_diameter", [1e306]),
        (WELDED, "E", [1e308]),
        (END_PLATE, "thickness", [1e-200, 1e200]),
        (LAW | {"type": "power_law", "ultimate_moment": 1e3}, "ultimate_moment", [1e-306]),
        (LAW | {"type": "ramberg_osgood", "reference_moment": 1e3}, "reference_moment", [1e-306]),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_overflow_is_invalid_input(given, size, absurd):
    sizes, invalid = [given[size], *absurd], ["invalid_input"] * len(absurd)
    secant = given | {"use": "secant", "rotation": 0.01}
    assert run(secant | {size: "=x"}, {"x": sizes}).table().status.tolist() == ["ok", *invalid]
    assert run(secant | {size: absurd[-1]}).table().status.tolist() == ["invalid_input"]
    found = jax.jit(lambda x: connection(rotation=[[0], [0.01]], units=KN_CM, **given | {size: x}))(
        np.array(sizes)
    )
    assert found.status.tolist() == [Status.OK] + [Status.INVALID_INPUT] * len(absurd)
    assert np.isfinite(found.moment[:, 0]).all() and np.isnan(found.moment[:, 1:]).all()


def test_overflow_in_a_table_a_class_or_a_frame_is_invalid_input():
    steep = {"type": "table", "rotations": [1e-200], "moments": [1e200]}
    studies = [run(steep), run(HEADER, beam={"E": 1e-200, "I": 1e-200, "span": 600})]
    inputs = portal(HEADER | {"depth": 1e200, "use": "half"})
    studies.append(sweep.run({"model": "frame.buckling", "units": "kN cm", "inputs": inputs}))
    assert [study.table().status[0] for study in studies] == ["invalid_input"] * 3


def test_a_fitted_curve_needs_units():
    with pytest.raises(sweep.StudyError, match="need units"):
        run(HEADER, units=None)
    with pytest.raises(ValueError, match="needs `units`"):
        connection(**HEADER)


def test_a_table_that_starts_at_the_origin_can_be_differentiated():
    table = {"type": "table", "rotations": [0, 0.01, 0.02], "moments": [0, 5, 7]}
    asked = {"of": "stiffness", "by": "connection.moments"}
    study = {"model": "frame.connection", "inputs": {"connection": table}, "derivatives": asked}
    row = sweep.run(study).table().iloc[0]
    assert (row.status, row.stiffness) == ("ok", pytest.approx(500))
    assert row["d_stiffness_d_connection.moments.1"] == pytest.approx(100)
