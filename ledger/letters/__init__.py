"""Letters to holders: what they say, who gets them, and their PDF."""
