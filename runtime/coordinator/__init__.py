"""The coordinator: it admits agents, opens epochs and commits rounds."""
