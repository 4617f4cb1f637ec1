"""Generator performance incentives (GPI): declaring less, or doing less, than a unit is required to."""
