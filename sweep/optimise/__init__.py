"""The search for the least of a function in the unit cube, under constraints. It knows only numbers."""
