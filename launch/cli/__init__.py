"""The `h2swarm` command."""
