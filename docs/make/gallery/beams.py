from docs.make.gallery.entries import Group, listed, row, rows

BEAMS = Group("Continuous beams and bridges")


@BEAMS.entry("Four spans and an overhang", "^Beam", "^Moment")
def continuous_beam(run):
    """What are the moments over the supports of one beam under mixed loads?"""
    return (
        f"From the left they are {listed(run.table('supports').moment, '.2f')} tf·m, with sagging positive."
    )


@BEAMS.entry("A haunched floor beam", "^Beam", "^Envelope of moment", case=4)
def haunched_beam(run):
    """How much moment does a haunch draw to the middle support, with live load on the worst spans?"""
    plain, deep = rows(run, deepening=1), rows(run, deepening=2)
    return (
        f"Doubling the depth there raises the hogging moment from {-plain.min_moment.min():.0f} to "
        f"{-deep.min_moment.min():.0f} kN·m."
    )


@BEAMS.entry("A truck on a three-span bridge", "^Beam", "^Envelope of moment", case=4)
def bridge_truck(run):
    """Which side span gives an 80 m bridge its least sagging moment, under a truck and a lane load?"""
    best = run.table().nsmallest(1, "max_moment").iloc[0]
    return (
        f"Side spans of {best.side:g} m do, with {best.max_moment:,.0f} kN·m in sagging and "
        f"{-best.min_moment:,.0f} kN·m in hogging."
    )


@BEAMS.entry("A prestressed bridge", "^Tendons", "service_tension against & transfer_tension against", case=4)
def prestressed_bridge(run):
    """Which ratio of side span to main span keeps a post-tensioned girder free of tension, both at transfer
    and under Load Model 1?"""
    table = rows(run, combination="service")
    (ratio,) = table.query("service_tension <= 0 and transfer_tension <= 0").ratio
    return (
        f"Of the {run.cases} that are tried, only {ratio:g} does. Its greatest compression is "
        f"{-table.set_index('ratio').compression[ratio] / 1e3:.1f} MPa."
    )


@BEAMS.entry("The reliability of a roof beam", "^abs")
def snow_reliability(run):
    """How likely is a two-span beam to yield or to overload a support, when its loads and its strength are
    random?"""
    found = rows(run, "statistics", statistic="violated")
    odds = found.value.map(lambda probability: float(f"{1 / probability:.2g}"))
    return (
        f"For section moduli of {listed(found.W * 1e6, '.0f')} cm³, importance sampling gives about 1 in "
        f"{listed(odds, ',.0f')}."
    )


@BEAMS.entry("The carry-over coefficients", "^alpha over")
def carry_over_table(run):
    """How much of a support's moment passes to the next support?"""
    first = row(run, n=1, alpha_prev=0)
    return f"The run gives {run.cases:,} coefficients, such as {first.alpha:g} for two equal spans on pins."
