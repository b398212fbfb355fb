"""How resampled curves become a null distribution, a band or a set of decisions."""
