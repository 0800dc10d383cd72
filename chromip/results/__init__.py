"""What a run returns, and its picture."""
