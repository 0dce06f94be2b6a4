"""The formats that afframe writes. Each carries a version, and none is a pickle."""
