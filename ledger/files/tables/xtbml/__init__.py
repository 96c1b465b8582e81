"""XTbML, the format in which the Society of Actuaries publishes rate tables."""
