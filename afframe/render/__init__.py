"""Pictures of maps on the atria and the torso."""
