"""Facts about items that choose classes."""
