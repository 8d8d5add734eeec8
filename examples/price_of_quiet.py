"""How much H2 does more weight buy, and how much of that is owed to tuning?

Each penalty gives one point of the best trade-off between the size of the weights and the noise.
Beside it stand equal weights of the same size.
"""

import numpy as np

import h2swarm

network = h2swarm.generate("geometric", 60, inputs=3, noise="all", seed=1)

print("penalty   ‖w‖   H2 tuned   H2 equal")
for penalty in (100, 10, 1, 0.1, 0.01):
    tuned = h2swarm.optimize(network, penalty=penalty, rule="monotone")
    size = np.linalg.norm(tuned.network.weights)
    equal = network.with_weights(np.full(tuned.edges, size / np.sqrt(tuned.edges)))
    print(f"{penalty:7g} {size:6.2f} {tuned.h2:9.3f} {h2swarm.h2_norm(equal):10.3f}")
