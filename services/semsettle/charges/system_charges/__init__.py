"""What the three families of Other System Charges (OSC) share."""
