"""Charts, drawn on the server as SVG with leather. The same figures are always in a table beside them."""
