"""Dimensions through formulas: slips are refused or doubted, and sound studies are left alone."""

import pytest

import sweep
from sweep.study.check import check_study
from sweep.study.source import read_source

NAMES = {
    "ks": "20 MN/m^3",
    "s": "3.6 kN*m",
    "q": ["3 kN/m", "4 kN/m"],
    "p": "2 kPa",
    "B": "2 m",
    "E": "30 GPa",
    "fck": "30 MPa",
    "a": "30 deg",
    "dT": "30 K",
    "b": 0.3,
    "h": [0.5, 0.6],
    "factor": [1, 2],
    "two": 2,
    "doubled": "=2 * ks",
    "spread": {"from": "=0.5 * ks", "to": "=2 * ks", "count": 3},
    "listed": ["=ks * B^2", "=ks * B^2 * cos(a)"],
}


def footing(units="kN m", names=None, bare=True, asked=None, **changed):
    """With `bare`, its other inputs are plain numbers, and the name L is its length."""
    given = {"length": "=L", "EI": 1e5, "k": 4e4, "at": 1, "value": 100}
    if not bare:
        given = {"length": "6 m", "EI": "1e5 kN*m^2", "k": "40 MPa", "at": "1 m", "value": "100 kN"}
    given |= changed
    inputs = {
        "segments": [{key: given[key] for key in ("length", "EI", "k")}],
        "loads": [{"type": "force", "at": given["at"], "value": given["value"]}],
    }
    study = {"model": "winkler.beam", "units": units, "inputs": inputs}
    return study | {"sweep": NAMES | {"L": [60, 80]} | (names or {})} | (asked or {})


def doubts(study):
    return "\n".join(map(str, check_study(read_source(study), every_name_used=False).doubts))


def counting(condition, **changed):
    return footing(asked={"reduce": {"counts": [condition]}}, **changed)


def optimising(variable, objective="y", limits=(), **changed):
    asked = {"minimise": objective, "subject_to": list(limits), "variables": {"y": variable}}
    return footing(asked={"optimise": asked}, **changed)


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (footing(value="=-s * cos(a)"), r"loads.0.value: the term in s is force\*length, where force is"),
        (footing(value="=-s * cos(atan(b / 12))"), "where force is needed"),
        (footing(EI="=E * B^3"), r"is force\*length, where force\*length\^2 is needed"),
        (footing(EI="=pi * E * B^two"), "is force, where"),
        (footing(at="=sqrt(B)"), r"length\^0.5"),
        (footing(at="=B + B^2"), r"is length, and that in B is length\^2"),
        (footing(at="=cos(B)"), "is length, where a pure number is needed"),
        (footing(at="=2^B"), "a pure number is needed"),
        (footing(at="=B * atan2(B, q)"), "that in q is force/length"),
        (footing(k="=listed"), "segments.0.k: .* is force/length, where"),
        (footing(k="=4700 MPa * sqrt(fck)"), r"force\^1.5"),
        (counting("max_moment > q * B^3"), "reduce.counts: in 'max_moment > q"),
        (optimising({"from": "1 kN", "to": "2 kN"}, EI="=E * y^4"), r"force\^5"),
        (optimising({"from": 1, "to": "=B^2"}, at="=y"), r"length\^2, where length"),
        (optimising({"from": 1, "to": 2}, limits=["max_deflection <= B^2"], at="=y"), "subject_to: in"),
    ],
)
def test_what_nothing_can_explain_is_refused(study, said):
    with pytest.raises(sweep.StudyError, match=said):
        doubts(study)


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (footing(k="=2 * ks"), "segments.0.k: the term in ks is force/length^3, where force/length^2"),
        (footing("N mm", k="=2 * ks"), "unless 2 is in mm"),
        (footing(k="=1000 * ks"), "unless 1000 is in m"),
        (footing(k="=doubled"), "unless 2 is in m"),
        (footing(k="=spread"), "unless 0.5 is in m"),
        (footing(k="=factor * ks"), "unless factor is in m"),
        (footing(value="=s * b * cos(a)"), "unless b is in 1/m"),
        (footing(EI="=E * h^3 / 12"), "unless h is in m^1.33"),
        (footing(k="=1000 * s"), "unless 1000 is in 1/m^3"),
        (footing(k="=b * ks", bare=False), "unless b is in m"),
        (footing(EI="=E * B^2 / 12"), "unless 12 is in 1/m^2"),
        (footing(value="=(1.35 * q + 1.5 * p) * B"), "unless 1.5 is in m"),
        (footing(k="=gamma_G * ks", names={"gamma_G": 1.35}), "unless gamma_G is in m"),
        (footing("kip in", k="=57000 * sqrt(fck)"), "depends on the study being in kip and in"),
        (footing("kgf cm", k="=4700 * sqrt(fck)"), "depends on the study being in kgf and cm"),
        (footing(k="=fck + 8"), "fck is written in MPa, but the 8 beside it is taken in kN/m^2"),
        (footing(at="=80 - 2 * q"), "unless 2 is in m^2/kN"),
        (footing(k="=5000 * sqrt(fck)"), "depends on the study being in kN and m"),
        (footing(value="=q * L^2"), "the input that it feeds"),
        (counting("max_moment > q * B / 8"), "reduce.counts"),
        (counting("max_rotation > L / 300"), "max_rotation is rad, and that in L is length"),
        (optimising({"choices": ["=2 * ks", "=3 * ks"]}, k="=y"), "unless 2 is in m"),
    ],
)
def test_what_only_a_bare_number_or_name_explains_is_doubted(study, said):
    assert said in doubts(study)


@pytest.mark.parametrize(
    "study",
    [
        footing(k="=ks * B", EI="=E * B * (0.7 m)^3 / 12", value="=1.35 * q * B + 10", bare=False),
        footing(k="=ks * b", EI="=E * b * h^3 / 12", value="=p * b * L"),
        footing(k="=ks * b", at="=b", bare=False),
        footing(EI="=E * 0.3 * h^3 / 12"),
        counting("max_moment / (0.2 * h^2) <= 8 MPa"),
        footing(EI="=30e6 * pi * B^4 / 64", value="=25 * B^3"),
        footing(EI="=E * 8356e-8", k="=4 * L^4", value="=-L"),
        footing("N mm", k="=5000 * sqrt(fck)", value="=0.3 * fck^(2/3) * B^2", bare=False),
        footing("N mm", k="=4700 MPa * sqrt(fck)", value="=1 kN * (1 + sqrt(200 / B))", bare=False),
        footing(k="=5000 MPa * sqrt(fck / 1 MPa)", value="=10 kN * min(1, 2 / sqrt(B))", bare=False),
        footing(at="=8 - 2 * B", value="=-cos(a)", k="=100 * B / 1 m", bare=False),
        footing(at="=B * sin(atan(B / 12)) + 3 * a", value="=(B > 1) + 5 % * 200", bare=False),
        footing(at="=1.2e-5 * dT * B", value="=1 kN * log10(fck) * exp(-B / 5)", bare=False),
        footing(at="=5 cm * ceil(B / 0.05)", value="=1 kN * (B / 1 m)^factor + 0 * s", bare=False),
        footing(at="=(4 * 1e5 kN*m^2 / (ks * B))^0.25", value="=s / a / B", bare=False),
        footing(at="=sqrt(B^2 + h^2)", value="=max(q * B, 50)", bare=False),
        counting("max_deflection <= L / 250 and max_moment / 557e-6 <= 235 MPa"),
        counting("max_pressure <= 200 * L or max_moment / (b * h^2 / 6) <= 0.6 * fck"),
        counting("15 * B + 5 * B^2 + 0.01 * max_moment <= 1000"),
        optimising({"from": "1 m", "to": "=2 * B"}, "y + y^2 + 200 * max_moment + b * q", at="=y"),
    ],
)
def test_a_sound_study_is_left_alone(study):
    assert doubts(study) == ""


def test_the_step_of_a_range_of_points_has_their_dimension():
    study = footing()
    study["inputs"]["x"] = {"from": 0, "to": 4, "step": "1 kN"}
    with pytest.raises(sweep.StudyError, match=r"inputs.x: '1 kN' is force, where length is needed"):
        doubts(study)


def test_a_range_that_names_itself_is_refused_for_that():
    with pytest.raises(sweep.StudyError, match="it depends on own, which varies"):
        doubts(footing(names={"own": {"from": "=own", "to": 2, "count": 2}}, at="=own"))


def test_a_long_chain_of_names_is_followed_to_its_slip():
    chain = {f"n{i}": f"=n{i + 1} * cos(a)" for i in range(250)} | {"n250": "=s"}
    with pytest.raises(sweep.StudyError, match="the term in s is force"):
        doubts(footing(names=chain, value="=n0"))
