"""The instability check of one application, and the map of many."""
