"""Mortality tables and their kin, from files."""
