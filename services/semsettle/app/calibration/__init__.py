"""Finding the choices and rates that reproduce the operator's bill."""
