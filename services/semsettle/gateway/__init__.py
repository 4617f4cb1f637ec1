"""The way in: files and SEMO's reports become checked batches of facts."""
