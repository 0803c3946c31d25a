"""The moment-rotation curves of connections."""
