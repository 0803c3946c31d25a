from docs.make.gallery.entries import Group, listed, percent, row

BARS = Group("Bars and ties in concrete columns")


@BARS.entry("The least tie steel", "^Buckling mode", "around the optimum")
def stirrup_design(run):
    """Which ties let a 20 mm bar reach its yield load before it buckles, with the least steel?"""
    best = row(run)
    return f"Ties of {best.tie_diameter:g} mm at {best.spacing:.1f} mm do."


@BARS.entry("A design chart for ties", "^gamma against")
def stirrup_chart(run):
    """How far apart may the ties of that bar be, for each diameter?"""
    widest = run.table().query("gamma >= 1").groupby("tie_diameter").spacing.max()
    return (
        f"Of the spacings tried, ties of {listed(widest.index, 'g')} mm bring it to yield at up to "
        f"{listed(widest, 'g')} mm. Thinner ones never do."
    )


@BARS.entry("A stirrup table", "^Section & ^tie_kg_per_m against")
def stirrup_table(run):
    """Which are the lightest ties for each bar and each size of square column, within the limits of EN
    1992-1-1?"""
    small, large = (row(run, bar_diameter=20, side=side) for side in (200, 350))
    return (
        f"Bars of {small.bar_diameter:g} mm need {small.tie_kg_per_m:.1f} kg of ties per metre in a column "
        f"of {small.side:g} mm, and {large.tie_kg_per_m:.1f} kg in one of {large.side:g} mm."
    )


@BARS.entry("Eight ways to tie a column", "^Section & ^tie_kg_per_m by", case=7)
def column_tie_layouts(run):
    """How much tie steel does each layout of a column of 250 by 1,100 mm need?"""
    hoop, best = row(run, column="1: hoop alone"), row(run, column="8: two cross-ties")
    return (
        f"A hoop alone needs {hoop.tie_kg_per_m:.0f} kg per metre. With the bars gathered at two cross-ties, "
        f"{best.tie_kg_per_m:.1f} kg are enough."
    )


@BARS.entry("A bar on smeared ties", "^Gamma against")
def rebar_chart(run):
    """At what load Γ does a bar buckle on ties of stiffness η, and what does a lap splice cost?"""
    fixed, spliced = (row(run, eta=1e4, ends=ends) for ends in ("fixed-fixed", "fixed-free"))
    return (
        f"At η = {fixed.eta:,.0f}, Γ is {fixed.Gamma:.1f} between fixed ends, and {spliced.Gamma:.1f} with "
        "the free end of a splice."
    )


@BARS.entry("A bar on single ties", "^Gamma against")
def rebar_discrete_chart(run):
    """When do stiffer ties stop helping?"""
    most = run.table().groupby("ties").Gamma.max()
    return (
        f"They stop once the bar buckles between them. With {listed(most.index, '.0f')} ties, Γ levels off "
        f"at {listed(most, ',.0f')}."
    )


@BARS.entry("The stiffness that a load needs", "eta against")
def rebar_restraint_chart(run):
    """How stiff must the ties be for a given load, and can a series of six terms tell?"""
    exact, series = (row(run, Gamma=12000, method=method) for method in ("exact", "ritz-general"))
    return (
        f"At Γ = {exact.Gamma:,.0f} the series asks for only {percent(series.eta / exact.eta)} of what is "
        "needed."
    )


@BARS.entry("A bar that is not straight", "^load against")
def rebar_paths(run):
    """How much load does an initial bend cost?"""
    straight, bent = row(run, imperfection=0), row(run, imperfection=0.001)
    loss = 1 - bent.peak_Gamma / straight.peak_Gamma
    return f"A bend of 1/{1 / bent.imperfection:,.0f} of the length lowers the peak by {percent(loss)}."
