"""An invented market, written as input files. It only invents readings, so it may use floats."""
