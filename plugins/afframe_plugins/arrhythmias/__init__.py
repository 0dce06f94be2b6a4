"""The built-in arrhythmias."""
