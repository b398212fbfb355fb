"""What the calls return: immutable records of Python numbers and NumPy arrays."""
