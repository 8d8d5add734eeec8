"""The sweep: Kron reduction and its reverse, for any network and all noisy followers at once."""
