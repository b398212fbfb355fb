"""Time jaxorder beside its peers, on JAX's default device, and check that they agree."""
