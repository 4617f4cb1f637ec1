"""Short notice declarations (SND): availability taken away with little warning."""
