"""How a resample is drawn: rows, pairs, surveys, blocks, signs and permutations."""
