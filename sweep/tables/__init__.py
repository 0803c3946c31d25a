"""From the arrays of a run to its tables and its record."""
