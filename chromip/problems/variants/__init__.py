"""Variants that people ask for. Their formulations use only the public language."""
