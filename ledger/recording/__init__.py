"""The one way in for events. `batch` reads from top to bottom."""
