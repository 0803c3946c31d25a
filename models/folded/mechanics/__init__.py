"""The equations of folded plates."""
