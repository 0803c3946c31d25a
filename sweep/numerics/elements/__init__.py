"""Exact elements for EI w'''' + P w'' + k w = q, with P > 0 in compression.

`axial` (k = 0) and `bedded` (P = 0) each have a `stiffness` that returns an `Element`.
"""
