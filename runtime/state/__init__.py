"""What outlives a coordinator."""
