"""The swarm: state machines without I/O, and what drives them."""
