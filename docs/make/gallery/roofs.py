from docs.make.gallery.entries import Group, percent, row, rows

ROOFS = Group("Folded plates")


@ROOFS.entry("A folded roof", "^Section", "^sigma_z")
def roof(run):
    """What stresses does a concrete roof of six plates carry over 21.3 m?"""
    only = row(run)
    return (
        f"By Vlasov's theory, its edge beams take {only.max_sigma_z / 1e3:.1f} MPa in tension, and the "
        f"greatest compression is {-only.min_sigma_z / 1e3:.1f} MPa."
    )


@ROOFS.entry("Vlasov's theory against finite strips", "max_sigma_z against & min_uy against")
def roof_methods(run):
    """How far can Vlasov's theory be trusted on that roof, from a short span to a long one?"""
    stress = run.table().pivot(index=["beam", "span"], columns="model", values="max_sigma_z")
    error = stress["folded.vlasov"] / stress["folded.strips"] - 1
    return f"Its greatest tension is from {percent(-error.min())} too low to {percent(error.max())} too high."


@ROOFS.entry("A north-light roof", "^sigma_z", "^Longitudinal", case=3)
def north_light(run):
    """How do the slope and an overhang change the stress in a roof that runs over two spans?"""
    table = rows(run, overhang=4)
    flat, steep = table.iloc[0], table.iloc[-1]
    return (
        f"With an overhang of {flat.overhang:g} m, the greatest stress is {flat.max_abs_sigma_z / 1e3:.1f} "
        f"MPa at the flattest slope, and {steep.max_abs_sigma_z / 1e3:.1f} MPa at the steepest."
    )


@ROOFS.entry("A box girder", "^Section", "^sigma_z & ^M ")
def box_girder(run):
    """What do thicker webs do for a box girder, as a lorry moves across its deck?"""
    thin, thick = rows(run, web=0.3).max(numeric_only=True), rows(run, web=0.5).max(numeric_only=True)
    return (
        f"Webs of {thick.web:g} m in place of {thin.web:g} m lower the greatest tension only from "
        f"{thin.max_sigma_z / 1e3:.1f} to {thick.max_sigma_z / 1e3:.1f} MPa, and raise the transverse moment "
        f"from {thin.max_abs_M:.0f} to {thick.max_abs_M:.0f} kN·m per metre."
    )


@ROOFS.entry("The thinnest steel roof", "^Section", "the mode at")
def steel_roof(run):
    """How thin can the plates of a steel roof be, if it must neither yield nor buckle?"""
    best = row(run, combination="snow")
    return (
        f"The edges need {best.edge * 1e3:.2f} mm, the slopes {best.slope * 1e3:.2f} mm and the crown "
        f"{best.crown * 1e3:.2f} mm. Buckling governs, at a stress of only {best.max_face_stress / 1e3:.0f} "
        "MPa."
    )
