"""`python -m h2swarm` is the `h2swarm` command."""

from h2swarm.launch.cli.main import main

main()
