"""Running the methods that follow from a declaration's facts."""
