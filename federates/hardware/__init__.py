"""A real device or a real-time simulator in the place of a model."""
