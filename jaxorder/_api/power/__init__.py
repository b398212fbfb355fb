"""Power studies: replications times resamples as one batched computation."""
