"""What an office looks at first: what needs doing, what is coming, and one search."""
