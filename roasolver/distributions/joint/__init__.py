"""Finding where a joint density has its mass, and sampling it there."""
