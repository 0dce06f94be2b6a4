"""Tables and figures across the cases of a study."""
