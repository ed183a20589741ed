"""The jobs, end to end: each runs the searches in order and hands what they find to the checker."""
