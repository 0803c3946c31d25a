"""The columns that a design code adds."""

from sweep.description import FORCE, LENGTH, MOMENT, Output
from sweep.models.frame.mechanics.design import aisc, eurocode

NOT_COVERED = "not covered"
CLAUSES = (*eurocode.CLAUSES, *aisc.CLAUSES, NOT_COVERED)

_FLAGS = {
    "not_covered": Output(
        "A section is of class 4, its web may buckle in shear, or its steel is above S460.",
        caveat="These rules give it no utilisation. Choose a stockier section, or check it elsewhere.",
    ),
    "needs_second_order": Output(
        "In first order, the frame sways at under 10 times its loads (AISC: 11). Under AISC, also if the "
        "analysis leaves out a member's own second-order moment of over 5 %.",
        caveat='The code does not allow these forces, which are too low. Use order = 2 and method = "exact".',
    ),
    "needs_reduced_stiffness": Output(
        "AISC: the frame sways at under 11 times its loads, and has neither `direct_analysis` nor every "
        "column's `buckling_length`. Or, with the first, a member is past half its yield load.",
        caveat="The utilisation is too low. Give direct_analysis = true and, past half the yield load, an "
        "imperfection of 0.003.",
    ),
    "thick_flange": Output(
        "EN 1993-1-1: a flange is over 40 mm thick.",
        caveat="See that `fy` is that of this thickness, which is some 20 MPa below the grade's.",
        harmless=True,
    ),
}
DESIGN_SUMMARY = {
    "max_utilisation": Output(
        "The greatest of the members' and the joints', given a `code`.", added_later=True
    ),
    **_FLAGS,
}
CHECKS = {
    "utilisation": Output("Demand over resistance in the governing clause; up to 1 passes."),
    "governing": Output("That clause, or equation.", words=CLAUSES),
    "section_class": Output("1 to 4. AISC: 1 is compact, 3 has a noncompact flange, and 4 is slender."),
    "section_utilisation": Output("The greatest of the cross-section's clauses. AISC: of tension and shear."),
    "buckling_utilisation": Output("The greatest of the other clauses."),
    "N_Ed": Output("Compression: at the section that governs, or else the greatest.", FORCE),
    "V_Ed": Output("Shear: at the section that governs, or else the greatest.", FORCE),
    "M_Ed": Output(
        "Moment: at the section that governs, or else the greatest in the segment that does.", MOMENT
    ),
    "N_Rd": Output("The section's axial resistance; less for shear if the section governs.", FORCE),
    "V_Rd": Output("Its resistance to shear.", FORCE),
    "M_Rd": Output("And to bending; less for shear and axial force if the section governs.", MOMENT),
    "Nb_y": Output("Resistance to buckling in the frame's plane.", FORCE),
    "Nb_z": Output("Resistance to buckling about the weak axis.", FORCE),
    "Mb": Output("Resistance to lateral-torsional buckling.", MOMENT),
    "C1": Output("What the shape of the segment's diagram gains against it. AISC: Cb."),
    "Mcr": Output("EN: the elastic critical moment.", MOMENT),
    **{f"lambda_{axis}": Output(f"EN: the relative slenderness λ{axis}.") for axis in ("y", "z", "LT")},
    **{f"chi_{axis}": Output(f"EN: the reduction factor χ{axis}.") for axis in ("y", "z", "LT")},
    **{f"Cm_{axis}": Output(f"EN: the equivalent moment factor Cm{axis}.") for axis in ("y", "LT")},
    **{f"k_{axes}": Output(f"EN: the interaction factor k{axes}.") for axes in ("yy", "zy")},
    "Lp": Output("AISC: the unbraced length up to which the plastic moment is reached.", LENGTH),
    "Lr": Output("AISC: that from which buckling is elastic.", LENGTH),
    **_FLAGS,
}
