"""Methods for rows and costs that each read few items."""
