"""The two deployments, embedded and cluster, and the choice between them."""
