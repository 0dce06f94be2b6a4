"""Study files, planning, the cache and execution."""
