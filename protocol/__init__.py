"""The messages of a swarm and their bytes. Imports nothing else of h2swarm."""
