"""Reading the position and the statements, for whoever may see them."""
