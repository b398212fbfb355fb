"""The primitives: one pass over sorted rows, lanes of resamples, pieces and random words."""
