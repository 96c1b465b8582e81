"""Four eyes: what needs a second user, the requests that wait for one, and their decisions."""
