from docs.make.gallery.entries import Group, listed, percent, row, rows

FOOTINGS = Group("Footings")
PILES = Group("Piles and rails on soil")


@FOOTINGS.entry("A footing that lifts off", "^Beam", "^deflection along & ^moment along", case=1)
def footing(run):
    """What changes under a long, weightless footing when the soil cannot pull?"""
    held, lifted = row(run, tensionless=False), row(run, tensionless=True)
    return (
        f"Only {lifted.contact_length:.2f} m of it stay on the soil, and its moment rises from "
        f"{held.max_moment:.0f} to {lifted.max_moment:.0f} kN·m."
    )


@FOOTINGS.entry("A footing under every combination", "^Beam", "^Pressure", case=1)
def footing_combinations(run):
    """How long must a footing be to stand under wind, in every combination of EN 1990's equation 6.10?"""
    table = run.table()
    overturned = table[table.status == "overturned"].L.max()
    contact = table.query(f"L > {overturned}").groupby("L").contact_length.min()
    return (
        f"At {overturned:g} m it overturns. At {contact.index[0]:g} m it stands, though on as little as "
        f"{contact.iloc[0]:.2f} m of soil."
    )


@FOOTINGS.entry("One footing under two columns", "^Beam", "^Pressure")
def combined_footing(run):
    """Wind pushes one column down and pulls the other up. How far must their footing, 1.6 m wide, reach
    beyond them, to keep the soil under 300 kPa and half of the footing on it?"""
    worst = run.table().groupby("overhang").utilisation.max()
    least = rows(run, overhang=worst[worst <= 1].index[0])
    return (
        f"It needs {least.overhang.iloc[0]:g} m, which gives {least.max_bearing.max():.0f} kPa and "
        f"{percent(least.min_contact.min())} in contact."
    )


@FOOTINGS.entry("Footings from a spreadsheet", "max_pressure by & max_abs_moment by", "^Pressure", case=3)
def footing_cases(run):
    """A CSV file holds a footing in each row, and the results go to Excel. Which footings need a second
    look?"""
    return (
        f"The flag `soil_pulls` marks {listed(rows(run, soil_pulls=True).mark, 's')}, which would lift at "
        "one end. The second one's pressure is drawn."
    )


@FOOTINGS.entry("Every footing on every soil", "^utilisation")
def footing_schedule(run):
    """Two CSV files are crossed, one of footings and one of soils. Which pair comes closest to the soil's
    limit?"""
    worst = run.table().nlargest(1, "utilisation").iloc[0]
    return (
        f"It is {worst.mark} on {worst.soil}, with {worst.q:.0f} kPa and a utilisation of "
        f"{worst.utilisation:.2f}."
    )


@FOOTINGS.entry("One width for all soils", "^Constraints")
def footing_for_all(run):
    """Which is the least width that serves on all of three soils?"""
    worst = run.table().sort_values("utilisation").groupby("load").last()
    return (
        f"Loads of {listed(worst.index, ',.0f')} kN need {listed(worst.B, '.2f')} m, and "
        f"{worst.soil.iloc[-1]} governs."
    )


@PILES.entry("A bored pile in three layers", "^Beam", "^Moment & max_deflection against", case=2)
def lateral_pile(run):
    """How much does a cap that stops the head from turning help a pile under a sideways load?"""
    free, capped = (row(run, diameter=0.8, ends=ends) for ends in ("free-free", "guided-free"))
    return (
        f"With a diameter of {free.diameter:g} m, it cuts the deflection from "
        f"{free.max_deflection * 1e3:.1f} to {capped.max_deflection * 1e3:.1f} mm, and takes the greatest "
        f"moment from {free.max_abs_moment:.0f} to {capped.max_abs_moment:.0f} kN·m."
    )


@PILES.entry("A jetty pile in soil that yields", "^Beam", "^Deflection & ^Moment", case=1)
def pile_in_layers(run):
    """Which steel tube, in soft clay over sand, keeps its head within 50 mm in service and its stress under
    355 MPa in a storm?"""
    service, storm = (rows(run, combination=name).set_index("D") for name in ("service", "storm"))
    D = service[(service.max_deflection <= 0.05) & (storm.stress <= 355e3)].index[0]
    return (
        f"A diameter of {D:g} m does, at {service.max_deflection[D] * 1e3:.1f} mm and "
        f"{storm.stress[D] / 1e3:.0f} MPa."
    )


@PILES.entry("A rail under a bogie", "max_deflection against & max_moment against")
def rail_bogie(run):
    """What does stiffer ballast do for a rail, with the bogie at its worst place?"""
    soft, stiff = (row(run, wheelbase=2.5, track_modulus=k) for k in (1e4, 1e5))
    return (
        f"With wheels {soft.wheelbase:g} m apart, a track {stiff.track_modulus / soft.track_modulus:.0f} "
        f"times as stiff cuts the deflection from {soft.max_deflection * 1e3:.1f} to "
        f"{stiff.max_deflection * 1e3:.1f} mm, but the moment only from {soft.max_moment:.1f} to "
        f"{stiff.max_moment:.1f} kN·m."
    )


@PILES.entry("The classical Winkler tables", "lines of soil pressure", "lines of moment", case=3)
def winkler_tables(run):
    """What are the influence coefficients of a finite beam on an elastic bed, for each pair of ends?"""
    return f"The run writes {run.cases} printable tables, with {len(run.table()):,} rows in all."
