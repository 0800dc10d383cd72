"""Facts about a declared model, and the methods that follow from them. No problem is known here by name."""
