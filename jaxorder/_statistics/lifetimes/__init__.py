"""The tests of ageing in one sample of lifetimes."""
