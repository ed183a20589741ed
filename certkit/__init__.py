"""certkit proves controllers stable."""
