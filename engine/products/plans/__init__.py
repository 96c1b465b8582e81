"""What the covers and the staff pension share: products on the state model."""
