"""Exact diagrams, extremes and moving loads of any beam that can solve its own loads."""
