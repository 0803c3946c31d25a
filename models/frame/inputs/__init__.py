"""A frame's fields, and the step from them to the vectors of its mechanics."""
