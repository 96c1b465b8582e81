"""Calculations beside the ledger. Nothing here feeds a layer's state."""
