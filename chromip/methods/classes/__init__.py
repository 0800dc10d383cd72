"""Methods for items that choose classes."""
