"""Likelihoods, fits and the shortfall test."""
