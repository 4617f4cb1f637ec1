"""Private. The one loop that hosts any family, and its Faust worker."""
