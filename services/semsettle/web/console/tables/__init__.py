"""Every table of the console. One description gives its page, its order, its totals and its files."""
