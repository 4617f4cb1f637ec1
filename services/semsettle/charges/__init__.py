"""Private. The charge families, and the rules that they share. Pure."""
