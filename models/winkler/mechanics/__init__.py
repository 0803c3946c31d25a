"""The equations of a beam on a Winkler foundation."""
