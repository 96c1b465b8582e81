"""Files and lists of events."""
