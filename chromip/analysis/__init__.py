"""Facts about a declared model. Each file proves one, and returns its value or the `Obstacle` in its way."""
