"""Designing a controller, in doubles, for a loop that is not direct (docs/design.md)."""
