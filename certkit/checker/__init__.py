"""The trusted part of certkit: nothing outside this package decides a verdict.

Read `kernel.py` first. It imports nothing else from certkit; `docs/certificate.md` is its specification.
"""
