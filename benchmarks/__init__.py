"""Measurements of certkit. Each module prints a Markdown table."""
