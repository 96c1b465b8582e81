"""A file on its way in: where it waits, how it is read, and the form that says so."""
