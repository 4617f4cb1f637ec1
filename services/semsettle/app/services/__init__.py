"""The cluster's long-running processes."""
