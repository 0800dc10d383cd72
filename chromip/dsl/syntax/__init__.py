"""What a declaration says: sets, variables and expression trees. Nothing here builds a row."""
