"""The steps of the probabilistic detector."""
