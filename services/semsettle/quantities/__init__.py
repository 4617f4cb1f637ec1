"""What several families share: units, availability, dispatch, metering, offers and prices."""
