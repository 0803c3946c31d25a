import json

import jax
import numpy as np

from sweep.models.frame.connections import connection
from sweep.models.frame.connections.mechanics.components import alpha
from tests.validation.ledger import DATA, Check, case

EXAMPLES = json.loads((DATA / "connection" / "examples.json").read_text())
NOTES = {
    "single_plate": "Four bolts lie midway between two tested counts, and neither gives the printed value.",
    "welded": "No reading of the printed dimensions gives the printed value.",
    "end_plate": "The bolt layout is assumed.",
}


@case("frame.connection", "The thesis's connections", "Souza's formulas, recomputed independently")
def thesis_examples():
    """Initial stiffnesses in kN cm, and points on each nonlinear curve."""
    reference, ours = [], []
    for example in EXAMPLES:
        rotations, moments = np.reshape(example["curve"], (-1, 2)).T
        result = jax.jit(
            lambda at, example=example: connection(
                example["type"], at, units=(1e3, 1e-2), **example["dimensions"]
            )
        )(rotations)
        printed = example["printed"]
        note = NOTES.get(example["type"], "The printed dimensions are rounded.") if printed else ""
        yield Check(
            example["name"], example["stiffness"], result.initial_stiffness, 1e-9, None, printed, note
        )
        reference += list(moments)
        ours += list(result.moment)
    yield Check("moments on the curves", reference, ours, 1e-9, scale=np.array(reference))


@case("frame.connection", "The α chart of a stiffened bolt row", "SCI P398's curve fit, solved independently")
def alpha_chart():
    """The first geometry is that of P398's example C.1, whose chart reading is quoted as 7.5."""
    m, e, m2 = np.array([[38.55, 75, 34.8], [39.1, 70, 50.5], [50, 50, 40]]).T
    yield Check("α", [7.343053808, 6.588899686, 5.862696832], jax.jit(alpha)(m, e, m2), 1e-9)
