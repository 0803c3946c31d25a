"""One case of a study as a pure JAX function: its model, expressions, derivatives and optimum."""
