"""Where agents run: local processes, Ray and Compose."""
