"""The cases of a study: the values of each varying name, and how they cross."""
