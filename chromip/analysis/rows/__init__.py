"""Typed views of rows, and what they show about single variables."""
