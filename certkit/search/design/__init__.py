"""Designing a controller, in doubles (docs/design.md)."""
