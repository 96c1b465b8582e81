"""The office, and the persons and employers behind the policies."""
