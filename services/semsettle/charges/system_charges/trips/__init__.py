"""Trip charges: a sudden loss of output, priced by its size and its speed."""
