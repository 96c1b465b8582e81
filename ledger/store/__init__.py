"""Appending and reading. The only SQL."""
