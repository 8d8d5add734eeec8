"""Networks and the mathematics on them. No sockets, no processes."""
