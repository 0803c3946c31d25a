"""The equations of a plane frame."""
