"""Experiments: shops × methods × parameters × seeds, stored run by run, with statistics."""
