"""The agent of a coordinated swarm."""
