"""Rules and mathematics. Pure: no SQL, clock, files or terminal."""

# Raised by every release that changes a computed figure, so that a difference
# from an old close can be told from tampering.
RULES_VERSION = 1
