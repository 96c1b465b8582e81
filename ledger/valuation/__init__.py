"""Figures of the book and of one policy, on any date, and the closes that fix them."""
