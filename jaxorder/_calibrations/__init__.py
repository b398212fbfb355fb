"""How resampled curves become a null distribution."""
