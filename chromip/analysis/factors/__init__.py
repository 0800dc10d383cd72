"""Facts about rows and costs that each read few items."""
