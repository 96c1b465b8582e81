"""The staff pension."""
