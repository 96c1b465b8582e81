"""Who is owed what, and how it is settled."""
