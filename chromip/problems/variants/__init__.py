"""Variants that people ask for. They use only what a user's own problem can."""
