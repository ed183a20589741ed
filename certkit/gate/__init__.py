"""The regression gate: many problems, each held against its stored certificate."""
