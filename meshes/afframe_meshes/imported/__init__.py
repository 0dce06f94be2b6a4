"""The steps from a user's mesh to an anatomy."""
