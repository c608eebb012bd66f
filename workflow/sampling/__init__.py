"""Running any sampler on any model, from the same dispersed starts and with the same kind of result."""
