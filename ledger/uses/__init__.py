"""What `Ledger` does, one module for each use."""
