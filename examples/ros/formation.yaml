# The parameters of the five followers. `c` hears the leader.
/**:
  ros__parameters:
    radius: 1.6
    penalty: 0.1
    period: 0.1  # the vehicles sample every 0.05 s, and a pose may be as old again
    # On real robots, `interface: wlan0` and a `secret_file` take the place of all addresses.
    neighbours:
      - udp://127.0.0.1:7311
      - udp://127.0.0.1:7312
      - udp://127.0.0.1:7313
      - udp://127.0.0.1:7314
      - udp://127.0.0.1:7315
/a/h2swarm:
  ros__parameters:
    bind: udp://127.0.0.1:7311
    slot: 0
/b/h2swarm:
  ros__parameters:
    bind: udp://127.0.0.1:7312
    slot: 1
/c/h2swarm:
  ros__parameters:
    bind: udp://127.0.0.1:7313
    slot: 2
    leader_weight: 2.0
/d/h2swarm:
  ros__parameters:
    bind: udp://127.0.0.1:7314
    slot: 3
/e/h2swarm:
  ros__parameters:
    bind: udp://127.0.0.1:7315
    slot: 4
