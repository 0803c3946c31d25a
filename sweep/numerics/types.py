"""What the annotations of the mechanics mean. The tests check them while they trace every model.

A number that is the same in every case stays Python's or NumPy's, and costs nothing in the compiled program.
One that varies is JAX's. A shape is that of one case, as in `Float[Arrays, "members 6"]`.
"""

from typing import TypeAlias

import numpy as np
from jaxtyping import Array, Bool, Float, Int

Arrays: TypeAlias = Array | np.ndarray

Scalar: TypeAlias = Float[Arrays, ""] | float
Truth: TypeAlias = Bool[Arrays, ""] | bool | np.bool_
Index: TypeAlias = Int[Arrays, ""] | int | np.integer

# For formulas that act on each entry alone: any shapes that broadcast together.
Reals: TypeAlias = Float[Arrays, "..."] | float
Mask: TypeAlias = Bool[Arrays, "..."] | bool | np.bool_
Indices: TypeAlias = Int[Arrays, "..."] | int | np.integer

Columns: TypeAlias = dict[str, Reals | Mask]  # The outputs of one table, by name.
