"""Proofs that others can check. `check.py` is copied into each certificate, and imports nothing of ours."""
