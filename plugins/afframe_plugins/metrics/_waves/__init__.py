"""The steps and the pictures of the metric `waves`."""
