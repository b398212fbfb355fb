"""The JAX statistics and resampling schemes behind `functional` and the engine."""
