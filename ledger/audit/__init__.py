"""Proof and care of the record: verification, export, erasure and upgrade."""
