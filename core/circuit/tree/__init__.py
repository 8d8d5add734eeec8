"""The paper's method: decomposition trees, and the three passes over them."""
