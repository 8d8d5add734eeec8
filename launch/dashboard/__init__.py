"""The live page: a web server in the coordinator's loop, and the static files that it serves."""
