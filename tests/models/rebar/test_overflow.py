"""A case that leaves the range of floating point is invalid. It never shows inf, NaN or 0 as an answer."""

import jax
import numpy as np
import pytest

import sweep
from sweep.models import rebar
from sweep.models.description import Status
from sweep.xla.compiler import Effort, options
from tests.models.rebar.test_stirrups import BAR, COLUMN

OK, INVALID, INFEASIBLE = Status.OK, Status.INVALID_INPUT, Status.INFEASIBLE
SOUND = BAR | {"tie_diameter": 8, "spacing": 100, "target_gamma": 1, "side": 200, "length": 1000}


def each(kernel, *columns):
    quickly = jax.jit(jax.vmap(kernel), compiler_options=options(jax.default_backend(), Effort.QUICK))
    return jax.tree.map(np.asarray, quickly(*(np.array(column, float) for column in columns)))


def stirrups(layout, changes, left_out=()):
    def kernel(*values):
        given = {key: value for key, value in zip(SOUND, values, strict=True) if key not in left_out}
        return rebar.stirrups(layout(given.pop("side")), **given)

    return each(kernel, *([change.get(key, SOUND[key]) for change in changes] for key in SOUND))


def leg(side):
    return rebar.BendingLeg(side, [side / 2])


def test_buckling_on_a_tie_whose_gap_underflows():
    exact = each(lambda at: rebar.buckling(kappa=np.inf, positions=[at, 0.5]), [1e-20, 1e-200])
    assert exact.status.tolist() == [OK, INVALID]


def test_restraint_keeps_its_zero_where_no_tie_is_needed():
    smeared = each(rebar.restraint, [10, 1e20, 1e100, 1e300])
    assert smeared.status.tolist() == [OK, OK, INVALID, INVALID] and smeared.eta[0] == 0
    assert np.isnan(smeared.kappa).all()
    loads, shares = [10, 100, 100, 100, 1e200], [1, 1e200, 1e-300, 1e308, 1]
    tied = each(lambda Gamma, shares: rebar.restraint(Gamma, ties=2, shares=shares), loads, shares)
    assert tied.status.tolist() == [OK, OK, INVALID, INVALID, INFEASIBLE] and tied.kappa[0] == 0
    ritz = each(lambda Gamma: rebar.restraint(Gamma, ties=2, method="ritz-general", terms=3), [10, 1e100])
    assert ritz.eta[0] == 0 and ritz.eta[1] != 0


def test_a_path_too_short_for_its_shortening():
    path = each(lambda slope: rebar.path(1e4, max_slope=slope, steps=8), [1e-100, 1e-200])
    assert path.status.tolist() == [OK, INVALID] and (path.shortening[0, 1:] > 0).all()


@pytest.mark.parametrize("left_out", [("length",), ()])
def test_no_size_of_stirrups_gives_a_false_answer(left_out):
    seen = [{"bar_diameter": 1e90}, {"spacing": 1e-200}, {"side": 1e90}]
    scan = [{key: 10.0**power} for key in SOUND for power in (-305, -200, -90, -20, 20, 90, 200, 305)]
    result = stirrups(leg, [{}, *seen, *scan], left_out)
    assert result.status[:4].tolist() == [OK, INVALID, INVALID, INVALID]
    good = jax.tree.map(lambda values: values[result.status == OK], result)
    assert len(good.gamma) > len(scan) / 4
    answers = np.c_[(*good[:7], good.flexibilities[:, 1])]
    assert ((answers > 0) & (answers < np.inf)).all()
    # By design: none reaches the target, or a finite bar needs no tie.
    assert not np.isinf([good.required_spacing, good.required_tie_diameter]).any()
    assert (good.required_spacing != 0).all()
    if left_out:
        assert (good.required_spacing > 0).all() and (good.required_tie_diameter != 0).all()
        assert (np.isnan(good.required_tie_diameter) == (good.spacing > good.euler_spacing)).all()


def test_a_diameter_that_underflows_is_not_one_that_outgrows_its_column():
    underflows = {"tie_modulus": 1e305, "bar_modulus": 3e-20, "fy": 5e-22}
    changes = [{}, underflows, {"tie_modulus": 1e-3}, {"length": 50}]
    result = stirrups(lambda side: rebar.Column(side, 400, 30, rebar.Face(3)), changes, ["tie_diameter"])
    assert result.status.tolist() == [OK, INVALID, INFEASIBLE, OK]
    assert result.tie_diameter[3] == 0 and np.isinf(result.flexibilities[3]).all()


def test_the_columns_that_the_model_adds_are_held_too():
    inputs = BAR | {"tie_diameter": 8, "spacing": 100, "code": "NBR 6118", "fy": "=f"}
    inputs["column"] = COLUMN | {"axial_load": 1e300}
    study = {"model": "rebar.stirrups", "units": "N mm", "inputs": inputs, "sweep": {"f": [500, 1e-20]}}
    assert list(sweep.run(study).table().status) == ["ok", "invalid_input"]
    study["inputs"] = inputs | {"bar_diameter": 1e200, "column": {"width": 1e202, "depth": 1e202, "cover": 0}}
    assert list(sweep.run(study).table().status) == ["invalid_input"] * 2


def test_a_series_is_not_trusted_where_its_stiffest_term_swamps_the_rest():
    found = each(lambda kappa: rebar.buckling(kappa=kappa, ties=2, method="ritz-general"), [1e4, 1e20, 1e200])
    assert found.status.tolist() == [OK, Status.ILL_CONDITIONED, INVALID]


def test_the_reduced_modulus_of_a_bar_that_barely_hardens():
    """The side that unloads is then a sliver, and the bar turns about its edge: I is five times as great."""
    hardening = np.array([1e-18, 1e-24])
    assert each(lambda h: rebar.reduced_modulus(1.0, h), hardening) / hardening == pytest.approx(5, rel=1e-5)
