"""The live feed: SEMO's reports, polled and appended as they change."""
