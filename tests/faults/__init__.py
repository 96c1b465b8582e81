"""Seeded faults and random use. `python -m tests.faults` is the long form, pytest the quick."""
