"""The algebra of second moments, in floating point."""
