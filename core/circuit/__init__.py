"""The network as an electrical circuit: the two methods and the update rules."""
