"""From a statement to arrays: sparse rows, and columns that are defined by other columns. No solver is in view yet."""
