"""Folded plates: prismatic roofs and box girders, by Vlasov's theory and by finite strips."""

from sweep.models.folded.kernels import Response, strips, vlasov
from sweep.models.folded.mechanics.loads import Load

__all__ = ["Load", "Response", "strips", "vlasov"]
