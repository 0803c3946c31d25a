from docs.make.gallery.entries import Group, listed, percent, row, rows

FRAMES = Group("Frames")
DESIGNS = Group("Steel frames by optimisation")


@FRAMES.entry("First order beside second", "^The frame & ^Deformed", case=1)
def frame_second_order(run):
    """How much do second-order effects add to the sway of a heavily loaded portal?"""
    first, second = (row(run, "nodes", order=order, node="B").ux for order in (1, 2))
    return f"They raise it from {first * 10:.1f} to {second * 10:.1f} mm."


@FRAMES.entry("A pitched portal", "^Deformed.*wind & max_drift against", case=21)
def pitched_portal(run):
    """How does the stiffness of the eaves change the sway of a pitched portal?"""
    soft, stiff = (rows(run, rise=2, R=R).max(numeric_only=True) for R in (5e3, 5e5))
    return (
        f"With a rise of {soft.rise:g} m, the greatest drift falls from 1/{1 / soft.max_drift:.0f} at "
        f"{soft.R:,.0f} kN·m/rad to 1/{1 / stiff.max_drift:.0f} at {stiff.R:,.0f} kN·m/rad."
    )


@FRAMES.entry("Bracing by rods", "^Compression.*from_left & max_drift against")
def frame_rods(run):
    """How thick must rods be, if they go slack in compression?"""
    table = rows(run, combination="from_left")
    return (
        f"Rods of {listed(table.d * 1e3, '.0f')} mm hold the drift under wind from the left to 1 in "
        f"{listed(1 / table.max_drift, ',.0f')}."
    )


@FRAMES.entry("The critical load of a portal", "^Mode 1 & ^load_factor against", case=2000)
def portal_buckling(run):
    """How does the critical load of a portal grow with the stiffness of its connections?"""
    table = run.table()
    return (
        f"Over {run.cases:,} stiffnesses it rises from {table.load_factor.min():,.0f} to "
        f"{table.load_factor.max():,.0f} kN on each column. Each case has its exact slopes too."
    )


@FRAMES.entry("How tall can it be", "^Mode 1 & ^load_factor against", case=49)
def frame_storeys(run):
    """What margin against buckling has an unbraced frame as it grows taller?"""
    table = rows(run, R=1e7)
    return (
        f"With connections of {table.R.iloc[0] / 100:,.0f} kN·m/rad, frames of "
        f"{listed(table.storeys, '.0f')} storeys buckle at {listed(table.load_factor, '.1f')} times their "
        "load."
    )


@FRAMES.entry("Which connection matters most", "^Mode 1 & ^load_factor = ")
def frame_connection_ranking(run):
    """Where does more stiffness do most for the critical load? One run gives the derivative by every
    connection."""
    only = row(run)
    base, floor = only["d_load_factor_d_supports.B.rz"], only.filter(like="floor").max()
    return (
        f"The same added stiffness does {base / floor:.0f} times as much at the base as at a joint of the "
        "floor. The chart compares equal percentages, and the base leads there too."
    )


@FRAMES.entry("Which uncertain input matters", "^load_factor$ & ^Sobol")
def column_sensitivity(run):
    """E, I and A of a column are uncertain. Which of them drives the scatter of its critical load?"""
    shares = run.table("sensitivity").set_index("name").first_order
    return (
        f"E alone explains {percent(shares.E)} of the variance, I {percent(shares.I)} and A "
        f"{percent(abs(shares.A))}."
    )


@DESIGNS.entry("The softest connections", "around the optimum")
def connection_design(run):
    """Which are the softest connections that give a portal each of five critical loads?"""
    best, beyond = rows(run, status="ok").iloc[-1], row(run, status="infeasible")
    return (
        f"For {best.target:,.0f} kN, both need {best.R1 / 100:,.0f} kN·m/rad. No connection reaches "
        f"{beyond.target:,.0f} kN, so that case is `infeasible`."
    )


@DESIGNS.entry("The lightest end plate", "^The joint", case=1)
def joint_design(run):
    """Which extended end plate and which bolts carry each of three moments, by EN 1993-1-8?"""
    table = run.table()
    return (
        f"Moments of {listed(table.moment / 1e3, '.0f')} kN·m need plates of {listed(table.t, 'g')} mm, with "
        f"bolts of {listed(table.d, 'g')} mm."
    )


@DESIGNS.entry("Weight against critical load", "^The front")
def portal_front(run):
    """Which pairs of column and beam does no other pair beat in both weight and critical load?"""
    front = run.table("front")
    light, strong = front.iloc[0], front.iloc[-1]
    return (
        f"There are {len(front)}. The lightest is {light.column} with {light.beam}, and the strongest "
        f"{strong.column} with {strong.beam}."
    )


@DESIGNS.entry("The connections of six storeys", "^Deformed.*service & ^Moment.*ultimate")
def frame_connections(run):
    """How thick must the end plates of each floor be, at the least cost?"""
    tightest = rows(run, combination="service").iloc[-1]
    plates = listed(tightest.filter(regex=r"^t\d$") * 10, "g")
    return f"To hold the drift to 1/{tightest.drift_ratio:g}, they are {plates} mm from the first floor up."


@DESIGNS.entry("A whole frame at least cost", "^Utilisation")
def steel_frame(run):
    """Which sections and which joints make the cheapest frame of four storeys, with every member and joint
    checked?"""
    table = run.table()
    best = table.iloc[0]
    return (
        f"The best that the search finds has columns of {best.lower} and {best.upper}, and beams of "
        f"{best.floor} and {best.roof}. It weighs {best.mass:,.0f} kg, at a utilisation of "
        f"{table.max_utilisation.max():.3f}."
    )
