"""The public Python API. Each function imports what does its work, so that `import semsettle` is light."""
