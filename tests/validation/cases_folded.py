import functools

import numpy as np

from sweep.models import folded
from tests.models.folded.examples import (
    ENDS,
    EXAMPLES,
    EXPANSION,
    E,
    barrel,
    compiled,
    example,
    loads,
    on_edges,
    once,
    section,
)
from tests.validation.ledger import Check, case

THESIS = "Juliani (1984)"
RECOMPUTED = f"{THESIS}, model-transcribed; the reference is its program, recomputed in double precision"
QUARTERS = [0.0, 0.25, 0.5, 0.75, 1.0]


def solve(data, z, terms=None):
    """Vlasov's results under the names of the reference data, where y is down."""
    edges, thickness = section(data["section"])
    keys = {"ends": "-".join(ENDS[end] for end in data["ends"]), "expansion": EXPANSION}
    keys |= {"method": "series", "terms": terms} if terms else {}
    given = loads(data["loads"], edges, data["spans"])
    r = once(lambda: folded.vlasov(edges, thickness, data["spans"], E, given, z, QUARTERS, **keys))
    return r._asdict() | {"S": r.shear_flow, "dx": r.ux, "dy": -r.uy, "u": r.uz}


@functools.cache
def computed(name):
    data = example("vlasov", name)
    # At the end of a span the reference is the value just inside it.
    places = data["stations"] + data.get("points", [])
    z = [sum(data["spans"][: place["in_span"] - 1]) + place["z"] * (1 - 1e-10) for place in places]
    return solve(data, z, data["method"].get("terms"))


def against_computed(*names):
    for name in names:
        data, ours = example("vlasov", name), computed(name)
        stations, points = data["stations"], data.get("points", [])
        differences = []
        for key in ("sigma_z", "M", "S", "dx", "dy", "T", "sigma_s", "tau", "u", "v", "w"):
            reference = [value for station in stations for value in station.get(key, [])]
            found = list(on_edges(ours[key][: len(stations)]).ravel()) if reference else []
            for row, point in enumerate(points if key != "S" else [], len(stations)):
                reference.append(point[key])
                found.append(ours[key][row, point["plate"] - 1, QUARTERS.index(point["s_over_width"])])
            differences += [(a, b, np.abs(reference).max()) for a, b in zip(reference, found, strict=True)]
        reference, found, peaks = np.transpose(differences)
        yield Check(f"{name}: every stress, moment and displacement", reference, found, 1e-6, peaks)


@case("folded.vlasov", "One span, every kind of end", "The corrected equations, solved by a separate program")
def one_span():
    """Billington's roof and a skew one under every shape of load. S is a diaphragm, C fixed and F free."""
    yield from against_computed("ex1_SS", "ex1_CC", "ex1_SC", "ex1_FC", "skew_SC")


@case(
    "folded.vlasov", "Series of beam eigenfunctions", "The corrected equations, solved by a separate program"
)
def series():
    """The same roofs with `method = "series"`, cut at the same term."""
    yield from against_computed("ex1_CC_3_terms", "ex1_SC_3_terms", "ex1_FC_3_terms", "skew_SS_6_terms")


@case("folded.vlasov", "Two spans and overhangs", "The corrected equations, solved by a separate program")
def two_spans():
    """The thesis's two-span functions all have zero slope at the middle support, so they suit only mirrored
    cases. With one span loaded they give 2755 kN/m² at edge 0 in both spans, for 7946 and -2434."""
    yield from against_computed(*(data["id"] for data in EXAMPLES["vlasov"] if len(data["spans"]) == 2))


def against_printed(title, names, terms, tolerance, note):
    """The printed tables `names` share their inputs, and differ in z."""
    tables = [example("printed", name) for name in names]
    ours = solve(tables[0], [table["z"] for table in tables], terms)
    for row, table in enumerate(tables):
        for key in ("sigma_z", "M"):
            column = table[key]
            if any(column["recomputed"]):
                found = on_edges(ours[key][row])[column["edges"]]
                quantity = f"{title}: {key} at z = {table['z']}"
                yield Check(quantity, column["recomputed"], found, tolerance, None, column["printed"], note)


@case("folded.vlasov", "The thesis's example 1 on one span", RECOMPUTED)
def printed_one_span():
    """Billington's roof, in kN and m, with the series cut where the thesis cut it."""
    note = "The hand calculation has three-digit coefficients, and drops a cos 10° from one load term."
    yield from against_printed("By hand, 1 term", ["II.9_hand"], 1, 1e-6, note)
    note = "Printed to 0.01 MPa. The program counts odd sines only, so its 5 terms are 9 here."
    yield from against_printed("Table 4, 5 terms", ["ex1_table4_5_terms"], 9, 2e-5, note)
    note = "The text has the underside 10 °C warmer, but the printed signs need the top warmer, as here."
    yield from against_printed("Table 5, temperature", ["ex1_table5_temperature_5_terms"], 9, 2e-5, note)


@case("folded.vlasov", "The thesis's example 2", f"{THESIS}, model-transcribed")
def printed_example_2():
    """Grekow's roof under 1 kN/m on its two top edges, by one term: sigma_z on edges 0 to 2 in MPa, then M on
    edge 2."""
    edges = [[0, 0], [0, 0.4], [1.29, 0.994], [2.71, 0.994], [4, 0.4], [4, 0]]
    inputs = edges, [0.12, 0.06, 0.06, 0.06, 0.12], 10.0, E, [folded.Load(edges=[2, 3], qy=-1.0)]
    tables = {
        "pinned-pinned": {8: (5.0, [0.095, 0.403, -0.341, 0.241])},
        "fixed-fixed": {9: (0.0, [0.110, -0.341, 0.235, 0]), 10: (5.0, [-0.067, 0.207, -0.143, 0.088])},
        "pinned-fixed": {11: (10.0, [0.068, -0.447, 0.330, 0]), 12: (4.0, [-0.045, 0.296, -0.219, 0.149])},
    }
    for ends, printed in tables.items():
        z = [at for at, _ in printed.values()]
        r = once(functools.partial(folded.vlasov, *inputs, z, ends=ends, method="series", terms=1))
        for row, (number, (at, values)) in enumerate(printed.items()):
            found = [*r.sigma_z[row, :3, 0] / 1000, r.M[row, 2, 0]]
            yield Check(f"Table {number}, {ends}, z = {at:g}", values, found, 1e-3, 1.0)


@case("folded.vlasov", "The thesis's listing of example 1", f"{THESIS}, model-transcribed")
def printed_listing():
    """Every legible cell inside the plates, with one term. The listing cuts its digits short. Its sigma_s
    inside the sloping plates has the load's sign wrong (-307.7 and -158.7 at mirrored points, for -233.2),
    so that column is held to the recomputed value."""
    columns = EXAMPLES["listing"]["columns"]
    printed, recomputed = (np.array(EXAMPLES["listing"][key], float).T for key in ("printed", "recomputed"))
    z, rows = np.unique(printed[1], return_inverse=True)
    ours = solve(example("printed", "ex1_table4_1_terms"), z, 1)
    places = rows, printed[0].astype(int) - 1, (4 * printed[2]).astype(int)
    for index, key in enumerate(columns[3:], 3):
        reference = recomputed[index] if key == "sigma_s" else printed[index]
        legible = np.isfinite(reference)
        # Some cells of v keep only two digits.
        yield Check(key, reference[legible], ours[key][places][legible], 1e-2 if key == "v" else 1e-4)


@case("folded.vlasov", "The thesis's examples on two spans", RECOMPUTED)
def printed_two_spans():
    """The true eigenfunctions include those that the thesis lacks, so its n terms are 2n here."""
    names = ["ex1_two_spans_table6_5_terms", "ex1_two_spans_table7_5_terms"]
    note = (
        "Printed as 5 terms, but rounding left the program with about 3, as here. Its roots are rounded too."
    )
    yield from against_printed("Tables 6 and 7", names, 6, 1e-3, note)

    note = (
        "The reference is the converged, corrected solution. The program left the moments of the two outer "
        "cantilevers out of its equations, and rounding left it with about 3 of its 5 terms."
    )
    stations, ours = example("vlasov", "ex3_corrected")["stations"], computed("ex3_corrected")
    for row, number, key in ((0, 13, "sigma_z"), (0, 13, "M"), (1, 14, "sigma_z")):
        column = example("printed", f"ex3_table{number}_5_terms")[key]
        reference, found = (
            np.take(stations[row][key], column["edges"]),
            on_edges(ours[key][row])[column["edges"]],
        )
        yield Check(
            f"Table {number}, north light: {key}", reference, found, 1e-6, None, column["printed"], note
        )


@case(
    "folded.strips", "Roofs under gravity and temperature", "Polynomial finite strips, by a separate program"
)
def polynomial_strips():
    """Mid-span values on the edges, with the default terms. The reference has 24 strips a plate and stops at
    harmonic 199, which leaves up to 0.4 % in its moments under temperature."""

    @functools.cache
    def solver(name, load_name, span):
        edges, thickness = section(name)
        given = loads(load_name, edges, [span])
        return compiled(
            lambda nu: folded.strips(
                edges, thickness, span, E, given, span / 2, poisson=nu, expansion=EXPANSION
            )
        )

    for data in EXAMPLES["strips"][:5]:
        r = solver(data["section"], data["loads"], *data["spans"])(data["poisson"])
        for key, found in (("sigma_z", r.sigma_z), ("M", r.M), ("dy", -r.uy)):
            yield Check(f"{data['id']}: {key}", data[key], on_edges(found[0]), 5e-3)


@case("folded.strips", "The Scordelis-Lo roof", "The thin-shell value of the literature; a separate program")
def scordelis_lo():
    """A barrel vault as 64 flat plates. Vlasov's theory, with no twisting stiffness, is 55 % too soft."""
    data = example("strips", "scordelis_lo")
    inputs = barrel(64), 0.25, 50.0, 4.32e8, [], 25.0
    by_strips = once(lambda: folded.strips(*inputs, unit_weight=360.0).uy[0, 0, 0])
    by_vlasov = once(lambda: folded.vlasov(*inputs, unit_weight=360.0).uy[0, 0, 0])
    yield Check("Sag of the free edge, by strips", data["literature"]["thin_shell"], -by_strips, 2e-3)
    yield Check("The same by Vlasov's theory", data["vlasov_64_facets"], -by_vlasov, 2e-5)


@case("folded.strips", "A box girder, closed and slit", "Polynomial finite strips, by a separate program")
def box():
    """2 m by 1 m with walls of 0.1 m over 20 m, under 10 kN/m on a top corner. The slit is underneath."""
    edges = np.array([[1, 0], [0, 0], [0, 1], [2, 1], [2, 0], [1, 0]])
    chain = [[0, 1], [1, 2], [2, 3], [3, 4]]
    load = [folded.Load(edges=[2], qy=-10.0)]
    for name, points, plates in (("closed", edges[:5], [*chain, [4, 0]]), ("slit", edges, [*chain, [4, 5]])):
        r = once(functools.partial(folded.strips, points, 0.1, 20, E, load, 10, plates=plates))
        yield Check(f"Sag of the top corners, {name}", example("strips", "box")[name], -r.uy[0, 2], 5e-3)
