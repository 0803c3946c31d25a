"""The equations of a continuous beam."""
