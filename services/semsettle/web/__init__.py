"""Private. The HTTP API and the console: thin entry points over `app`."""
