"""What a bank's model validators would do to a fit, for any model."""
