"""Compiled graph algorithms that several problems share."""
