"""The follower that needs no coordinator, and the observer that may watch it."""
