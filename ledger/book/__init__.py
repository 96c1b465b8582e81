"""What every area stands on: the database, its tariffs, a position, and workers."""
