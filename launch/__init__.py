"""Ways to start and watch a swarm: the command line, processes, Compose, Ray, the page."""
