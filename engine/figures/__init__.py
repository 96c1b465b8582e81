"""What follows from layer states: values, movement, explanation, quotes and experience."""
