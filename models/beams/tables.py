"""The tables that both beam models share."""

from collections.abc import Mapping, Sequence

from sweep.description import ANGLE, FORCE, LENGTH, MOMENT, Output, Table
from sweep.description.model import extreme_outputs
from sweep.models.beams.fields import INTENSITY
from sweep.models.beams.mechanics.diagram import Response

HEADINGS = ("forward", "backward")
QUANTITIES = {
    Response.DEFLECTION: Output("deflection, downward", LENGTH),
    Response.ROTATION: Output("rotation, clockwise", ANGLE),
    Response.MOMENT: Output("bending moment, sagging", MOMENT),
    Response.SHEAR: Output("shear, dM/dx", FORCE),
    Response.PRESSURE: Output("soil pressure per length, pushing up", INTENSITY),
    Response.REACTION: Output("reaction, upward", FORCE),
}
COINCIDENT = {Response.MOMENT: Response.SHEAR, Response.SHEAR: Response.MOMENT}
EXTREMES = ("max", "min")
SECTION = {"x": Output("The section.", LENGTH)}


def named(response: Response) -> str:
    return response.name.lower()


def _extremes(responses: Sequence[Response], place: str, magnitude: bool) -> dict[str, Output]:
    return extreme_outputs(
        {named(response): QUANTITIES[response] for response in responses}, place, magnitude
    )


def _envelopes(responses: Sequence[Response]) -> dict[str, Output]:
    outputs = {}
    for response in responses:
        for name, output in _extremes([response], "here", magnitude=False).items():
            outputs[name] = output
            if other := COINCIDENT.get(response):
                meaning = f"The {named(other)} that acts together with `{name}`."
                outputs[f"{name}_{named(other)}"] = Output(meaning, QUANTITIES[other].dimension)
            outputs[f"{name}_position"] = Output(f"Where the first axle stands for `{name}`.", LENGTH)
            outputs[f"{name}_direction"] = Output(f"Which way the train heads for `{name}`.", words=HEADINGS)
    return outputs


def shared_tables(
    along: Sequence[Response], summary: Mapping[str, Output], supports: Mapping[str, Output]
) -> dict[str, Table]:
    """`along` are the responses that vary along the beam. `summary` and `supports` add the model's own."""
    values = {named(r): Output(f"The {QUANTITIES[r].meaning}.", QUANTITIES[r].dimension) for r in Response}
    sections = {named(response): values[named(response)] for response in along}
    left = {
        f"{name}_left": Output(f"The {name} just left of a jump.", values[name].dimension)
        for name in ("moment", "shear")
    }
    lines = sections | {
        "shear_left": left["shear_left"],
        "reaction": Output("Of the support at x; 0 if none.", FORCE),
    }
    return {
        "summary": Table(
            "True extremes over the whole beam, with the moving loads where they do most harm.",
            _extremes([*along, Response.REACTION], "anywhere", magnitude=True)
            | {f"{kind}_moment_x": Output(f"Where `{kind}_moment` occurs.", LENGTH) for kind in EXTREMES}
            | {"total_load": Output("The sum of the permanent loads.", FORCE), **summary},
        ),
        "sections": Table(
            "Diagrams under the permanent loads; at a jump, just right of it.", sections | left, SECTION
        ),
        "supports": Table(
            "Under the permanent loads; the extremes add the moving ones.",
            {
                "position": Output("Of the support.", LENGTH),
                "moment": Output(
                    "The bending moment just right of it, or just inside an end of the beam.", MOMENT
                ),
                "moment_left": Output("The same just left of it.", MOMENT),
                "reaction": values["reaction"],
                **supports,
                **_envelopes([Response.REACTION]),
            },
            {"support": Output("Its number, from 0.")},
        ),
        "influence": Table(
            "The response at x per unit downward force at z. Where x = z, the section is right of the force.",
            {name: Output(output.meaning, output.dimension / FORCE) for name, output in lines.items()},
            SECTION | {"z": Output("The position of the force.", LENGTH)},
        ),
        "envelope": Table(
            "The permanent loads plus the worst of the moving ones, over both sides of each section.",
            _envelopes([response for response in along if response != Response.ROTATION]),
            SECTION,
        ),
    }
