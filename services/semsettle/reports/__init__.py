"""Private. The periodic reports and summaries: tables made from lines and facts."""
