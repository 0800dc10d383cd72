"""From an expanded model to the program that one kind of solver takes."""
