"""EI w'''' + P w'' + k w = q solved exactly, with P > 0 in compression: `axial` has k = 0, `bedded` P = 0."""
