"""The pages at `/`, rendered on the server."""
