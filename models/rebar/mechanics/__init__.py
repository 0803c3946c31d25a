"""The equations of a bar between its ties."""
