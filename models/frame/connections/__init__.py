"""Beam-to-column connections: moment-rotation curves from their dimensions."""

from sweep.models.frame.connections.kernels import Connection, connection

__all__ = ["Connection", "connection"]
