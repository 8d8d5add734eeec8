"""asyncio and ZeroMQ: what drives the state machines on a real network."""
