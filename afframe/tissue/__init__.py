"""The finite-element monodomain solver, and the truth measured on its voltage."""
