"""The network model, its generators and its file formats."""
