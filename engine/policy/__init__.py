"""A tariff, its curves, a policy's layers, and the replay that builds them."""
