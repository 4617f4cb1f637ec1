"""Reading the operator's bills, which are compared with runs and never become facts."""
