"""All that leans on the habits of one XLA, JAX's compiler, or on the parts of JAX that may change."""
