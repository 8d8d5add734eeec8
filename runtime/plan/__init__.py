"""A round as steps, and which agent computes each."""
