import json
from fractions import Fraction
from types import MappingProxyType

import jax
import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.description.keywords import read_keywords
from sweep.models import frame
from sweep.models.description import Drawn, Request
from sweep.models.frame.inputs.building import numbering_of
from sweep.models.frame.inputs.grid import written_out
from sweep.models.frame.model import BUCKLING, STATIC
from tests.agreement import plan_of
from tests.models.frame.frames import BEAM, COLUMN, gable, portal, tall
from tests.models.frame.meshed import Mesh

PLATES = {"depth": 30, "width": 15, "flange": 1, "web": 0.7}


def with_member(**member):
    inputs = portal()
    inputs["members"].append({"name": "extra", "nodes": ["A", "C"], **BEAM} | member)
    return inputs


def with_nodes(inputs, **nodes):
    return inputs | {"nodes": inputs.get("nodes", {}) | nodes}


def grouped(*groups, **combinations):
    return portal(
        loads=[{"node": "B", "fy": -1, "group": group} for group in groups], combinations=combinations
    )


def fan(count):
    """Equal spokes from a hub to pinned supports."""
    rim = {f"n{k}": [100 * np.cos(k), 100 * np.sin(k)] for k in range(count)}
    members = [{"name": name, "nodes": ["hub", name], **BEAM} for name in rim]
    return {"nodes": {"hub": [0, 0]} | rim, "members": members, "supports": dict.fromkeys(rim, "pinned")}


REFUSALS = [
    (fan(500), "members: the frame is so wide"),
    ({}, "members: the frame has no members"),
    (with_member(nodes=["A", "c"]), "members.extra.nodes: unknown node 'c'. Did you mean 'C'"),
    (with_member(nodes=["A", "A"]), "members.extra.nodes: A and A are at the same point"),
    (with_nodes(with_member(nodes=["A", "E"]), E=[0, 0]), "A and E are at the same point"),
    (with_member(name="beam"), "members.beam: two members have this name"),
    (with_member(I=None), "members.extra: its section is incomplete"),
    (with_member(section=PLATES), "members.extra: its section is given twice"),
    (with_member(A=None, I=None, section=PLATES | {"flange": 15}), "members.extra.section.flange"),
    (with_member(connections={"type": "table", "rotations": [1], "moments": [1]}), "connections.0.use"),
    (with_nodes(portal(), E=[9, 9]), "nodes.E: no member reaches this node"),
    (with_nodes(with_member(nodes=["E", "F"]), E=[9, 9], F=[9, 99]), "the part with nodes E, F is loose"),
    (portal(supports={}), "nodes.A: the part with nodes A, B, C, D is loose"),
    (portal(supports={"Z": "fixed"}), "supports.Z: unknown node 'Z'"),
    (portal(loads=[{"node": "Z", "fy": 1}]), "loads.0.node: unknown node 'Z'"),
    (portal(loads=[{"member": "bean", "qy": 1}]), "loads.0.member: unknown member 'bean'"),
    (portal(loads=[{"member": "beam", "fy": 1}]), "loads.0.at: it is missing"),
    (portal(loads=[{"member": "beam", "at": 501, "fy": 1}]), "loads.0.at: 501 is past the end of beam"),
    (portal(loads=[{"member": "beam", "from": 9, "to": 3, "qy": 1}]), "loads.0.to: the load stops before"),
    (portal(loads=[{"support": "B", "uy": 1}]), "loads.0.support: unknown support 'B'"),
    (portal(supports={"A": "fixed", "D": "pinned"}, loads=[{"support": "D", "rz": 1}]), "leaves rz free"),
    (grouped("dead", None, all={"dead": 1}), "loads.1.group: with combinations, a load needs a group"),
    (grouped("dead", "snow", all={"dead": 1}), "loads.1.group: no combination has the group 'snow'"),
    (grouped("dead", all={"dead": 1, "wind": 1}), "combinations.all: unknown group 'wind'"),
    (grouped("dead", all={"dead": 1}, none={}), "combinations.none: it has no loads"),
    (tall(height=[300, 350]), "grid.height: 2 values for 20 storeys"),
    (tall(span=[300, 350]), "grid.span: 2 values for 3 bays"),
    (tall(loads={"fx": [1, 2]}), "grid.loads.0.fx: 2 values"),
    (tall(beams=PLATES | {"web": 16}), "grid.beams.0.web"),
    (with_nodes(tall(), B3=[1, 1]), "nodes.B3: the grid has this node"),
]


@pytest.mark.parametrize(("inputs", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_a_study_is_refused_by_place_and_cause(inputs, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run({"model": "frame.buckling", "inputs": inputs})


def test_a_static_study_must_choose_its_order():
    with pytest.raises(sweep.StudyError, match="order: it is missing"):
        sweep.run({"model": "frame.static", "inputs": portal()})


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (portal(loads=[{"node": "B", "fz": 1}]), "loads.0.fz: unknown key 'fz'"),
        (portal("hinged"), "connections.0: 'hinged' does not fit here"),
        (portal([1, 2, 3]), "members.beam.connections: it has 3 items"),
        (portal(modes=0), "modes: 0 is out of range"),
        (portal(members=[{"name": "bar", "nodes": ["A", "B"]}]), "members.bar.E: it is missing"),
        (with_member(nodes=["A", "Z"]), "unknown node 'Z'"),
        (with_member(E=True), "members.extra.E: true does not fit here"),
        (with_member(E=np.True_), "members.extra.E: .* does not fit here"),
        (with_member(E="210 GPa"), "members.extra.E: .* a kernel reads no units"),
        (with_member(E=[1, 2]), "members.extra.E: .* Give a number"),
        (portal(modes=True), "modes: true does not fit here"),
        (portal(modes=1.5), "modes: 1.5 is out of range"),
        (portal(nodes=[[0, 0], [0, 400]]), "nodes: .* does not fit here"),
        (portal(loads=["B"]), "loads.0: 'B' does not fit here"),
    ],
)
def test_a_kernel_refuses_the_same_mistakes(inputs, message):
    with pytest.raises(ValueError, match=message):
        frame.buckling(**inputs)


def test_a_kernel_reads_what_a_study_reads():
    loose = portal(" Rigid", supports={"A": "Fixed", "D": ["UX", "uy", "rz"]}, modes=2.0, method="Exact")
    loose |= {"imperfection": None, "points": {"from": 0, "to": 1, "count": 3}}
    plain = portal("rigid", supports={"A": "fixed", "D": ["ux", "uy", "rz"]}, modes=2, points=[0, 0.5, 1])
    assert read_keywords(BUCKLING.inputs, loose) == read_keywords(BUCKLING.inputs, plain)


def test_a_kernel_reads_pythons_own_containers_and_names():
    def read(**given):
        return read_keywords(BUCKLING.inputs, portal() | given)[0]

    plain = portal()
    arrays = {name: np.array(point) for name, point in plain["nodes"].items()}
    assert read(nodes=MappingProxyType(arrays)) == read(nodes=pd.DataFrame(arrays)) == read()
    assert read(members=tuple(map(pd.Series, plain["members"])), modes=np.int64(1)) == read()
    assert read(loads=plain["loads"][0]) == read(loads=plain["loads"][:1])
    mixed = read(combinations={number: {1: np.float32(2), "wind": Fraction(1, 2)} for number in range(100)})
    assert mixed["combinations"]["99"] == {"1": 2.0, "wind": 0.5}

    foot, head = (0, 0), (0, 1)
    column = {"nodes": {foot: [0, 0], head: [0, 400]}, "supports": {foot: "fixed"}}
    column |= {
        "members": {"name": (foot, head), "nodes": (foot, head), **COLUMN},
        "loads": {"node": head, "fy": -1},
    }
    assert frame.buckling(**column).load_factor == pytest.approx(np.pi**2 * 21000 * 1510 / 800**2)


def test_a_grid_tells_inner_joints_from_outer_ones():
    given = tall({"exterior": 1e5, "interior": "pinned"}, storeys=1)
    members = written_out(read_keywords(BUCKLING.inputs, given)[0])["members"]
    assert [member["connections"] for member in members[4:]] == [[1e5, 0], [0, 0], [0, 1e5]]


def test_inner_joints_of_a_sway_frame_warn_of_an_outer_joints_panel_shear():
    joint = {"type": "welded", "E": 21000, "beam": PLATES, "column": PLATES}

    def causes(connections, **changes):
        inputs = read_keywords(BUCKLING.inputs, tall(connections, storeys=2, **changes))[0]
        return [fault.cause[:30] for fault in BUCKLING.check(inputs, Request({}))]

    assert causes(joint) == ["the inner joints take beta = 1"]
    assert causes(joint, bays=1) == causes({"exterior": joint, "interior": joint | {"beta": 2}}) == []


def test_few_cases_of_a_large_frame_are_not_padded_to_a_block():
    study = {"model": "frame.buckling", "inputs": tall("=R", storeys=40, bays=20), "sweep": {"R": [1e5, 1e6]}}
    (program,) = plan_of(study).programs
    assert [program.chunking(jax.devices("cpu")[0], cases).block for cases in (2, 1000)] == [2, 48]


def test_many_members_at_one_node():
    hub = frame.static(**fan(12), loads=[{"node": "hub", "mz": 1000}], order=1)
    reference = Mesh(**fan(12), loads=[{"node": "hub", "mz": 1000}], cells=1).solve(1)[0]
    np.testing.assert_allclose(hub.displacements, reference, rtol=1e-9)


def test_a_grid_is_the_frame_written_out():
    sizes = {"storeys": 2, "bays": 1, "height": [400, 300], "span": 500, "E": 21000, "base": "pinned"}
    parts = {"columns": {"A": 43, "I": 1510}, "beams": PLATES, "connections": [1e6, "rigid"]}
    grid = sizes | parts | {"loads": {"fx": [4, 2], "fy": -9, "qy": [-0.3, -0.1]}}
    beam = {"E": 21000, "A": 2 * 15 + 28 * 0.7, "I": (15 * 30**3 - 14.3 * 28**3) / 12}
    pairs = {"A0 A1": COLUMN, "B0 B1": COLUMN, "A1 B1": beam | {"connections": 1e6}}
    pairs |= {"A1 A2": COLUMN, "B1 B2": COLUMN, "A2 B2": beam}
    listed = {
        "nodes": {f"{a}{k}": [x, y] for k, y in enumerate([0, 400, 700]) for a, x in (("A", 0), ("B", 500))},
        "supports": {"A0": "pinned", "B0": "pinned"},
        "members": [{"name": name, "nodes": name.split(), **member} for name, member in pairs.items()],
        "loads": [
            {"node": node, "fx": fx, "fy": -9} for node, fx in {"A1": 4, "B1": 0, "A2": 2, "B2": 0}.items()
        ]
        + [{"member": "A1 B1", "qy": -0.3}, {"member": "A2 B2", "qy": -0.1}],
    }
    for ours, theirs in zip(frame.static(grid=grid, order=1), frame.static(**listed, order=1), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)


@pytest.mark.parametrize(("storeys", "bays"), [(20, 3), (200, 3), (3, 20)])
def test_the_band_is_narrow_whatever_the_order_of_the_nodes(storeys, bays):
    inputs = written_out(read_keywords(BUCKLING.inputs, tall(storeys=storeys, bays=bays))[0])
    names = np.random.default_rng(0).permutation(list(inputs["nodes"]))
    numbering = numbering_of(
        inputs | {"nodes": {name: inputs["nodes"][name] for name in names}}, critical=True
    )
    assert numbering.width <= (15 if bays == 3 else 18)


@pytest.mark.parametrize(
    ("model", "given", "titles"),
    [
        (
            STATIC,
            gable() | {"order": 1},
            ["The frame", "Deformed", "Moment", "Shear", "Compression"],
        ),
        (
            BUCKLING,
            grouped("dead", a={"dead": 1}, b={"dead": 2}),
            ["The frame", "Mode 1 (a)", "Mode 1 (b)"],
        ),
    ],
)
def test_drawings(model, given, titles):
    inputs = read_keywords(model.inputs, given)[0]

    def solve(*tables, **changed):
        request = Request({name: frozenset(model.tables[name].outputs) for name in tables})
        return model.evaluate(inputs | changed, request).tables

    sketches = list(model.draw(Drawn(inputs, solve, lambda name, _: name)))
    assert [sketch.title[: len(title)] for sketch, title in zip(sketches, titles, strict=True)] == titles
    json.dumps([sketch.figure() for sketch in sketches], allow_nan=False)
    assert len(list(model.draw(Drawn(inputs, lambda *_, **__: None, lambda name, _: name)))) == 1
