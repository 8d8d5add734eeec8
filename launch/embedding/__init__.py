"""A swarm, or one follower of it, inside a user's own program."""
