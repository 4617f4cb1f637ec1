"""Deliveries: taking files with a receipt, their history, and undoing one."""
