"""What each unit made and lost: its trades, its charges, and the energy that was turned down."""
