"""What comes back from the bank: statements, matching, suspense and write-offs."""
