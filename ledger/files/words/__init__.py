"""How offices name and spell fields, events, values and units."""
