"""What some files would do to the facts that are stored: the five counts, and the doubts."""
