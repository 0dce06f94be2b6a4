"""The steps of the consensus detector. They all work at 1 kHz, so a sample is a millisecond."""
