# Written by `h2swarm compose`. Start it with `docker compose up`.
#
#   H2SWARM_PORT     the live page's port on this machine's loopback
#   H2SWARM_IMAGE    the image's name
#   H2SWARM_SOURCE   a checkout of h2swarm, to build the image if there is none
#   H2SWARM_BASE     the image to build it on

x-container: &container
  image: ${H2SWARM_IMAGE:-h2swarm}
  pull_policy: never
  init: true
  cap_drop: [ALL]
  # After a crash or a kill from the page, but not after `docker compose kill` or `stop`.
  restart: on-failure

x-agent: &agent
  <<: *container
  entrypoint:
    - h2swarm
    - agent
    - --connect=tcp://coordinator:7400
    - --secret-file=/secret/swarm.secret
    - --port=7401
    - --retry-for=inf
  depends_on:
    coordinator: {condition: service_healthy}
  networks: [swarm]
  volumes: ["secret:/secret:ro"]
  healthcheck:
    # Whether it has a connection to the coordinator: 1CE8 is the port, 01 "established".
    test: [CMD, grep, -q, ":1CE8 01 ", /proc/net/tcp]
    interval: 10s

services:
  coordinator:
    <<: *container
    build: &build
      context: ${H2SWARM_SOURCE:-.}
      args:
        BASE: ${H2SWARM_BASE:-python:3.12-slim}
    entrypoint:
      - sh
      - -ec
      - |
        h2swarm secret --out /secret/swarm.secret --keep
        printenv NETWORK_1 > /tmp/network.json
        exec h2swarm coordinator /tmp/network.json "$$@"
      - sh
    command:
      - --bind=tcp://0.0.0.0:7400
      - --secret-file=/secret/swarm.secret
      - --state=/journal/e88a5239
      - --dashboard=0.0.0.0:${H2SWARM_PORT:-8080}
      - --dashboard-name=coordinator
      - --no-hints
      - --controls
      - --follow
      - --pace=1
      - --stall-timeout=inf
      - --join-timeout=72
    networks: [swarm, page]
    ports: ["127.0.0.1:${H2SWARM_PORT:-8080}:${H2SWARM_PORT:-8080}"]
    volumes: ["secret:/secret", "journal:/journal"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:${H2SWARM_PORT:-8080}/healthz")
      interval: 3s
      start_period: 120s
    environment:
      no_proxy: 127.0.0.1
      NETWORK_1: |2
        {"version": 1,
         "inputs": [],
         "leaders": ["north", "west", "east"],
         "noise": "inputs",
         "nodes": ["hawk", "kite", "owl", "lark", "crow", "rook", "wren", "jay", "dove", "ibis",
           "tern", "swan", "north", "west", "east"],
         "edges": [["hawk", "kite", 0.1], ["kite", "owl", 0.1], ["hawk", "lark", 0.1],
           ["lark", "owl", 0.1], ["owl", "crow", 0.1], ["crow", "rook", 0.1],
           ["rook", "wren", 0.1], ["owl", "jay", 0.1], ["jay", "wren", 0.1],
           ["owl", "dove", 0.1], ["dove", "ibis", 0.1], ["ibis", "tern", 0.1],
           ["dove", "swan", 0.1], ["swan", "tern", 0.1], ["dove", "tern", 0.1],
           ["hawk", "north", 4.0], ["wren", "west", 0.1], ["tern", "east", 0.2]],
         "positions": {"north": [0.0, 3.3], "hawk": [0.0, 2.4], "kite": [-0.9, 1.2],
           "lark": [0.9, 1.2], "owl": [0.0, 0.0], "crow": [-1.4, 0.1], "rook": [-2.6, -0.5],
           "jay": [-1.1, -1.4], "wren": [-2.6, -1.8], "west": [-3.5, -2.4], "dove": [1.1, -0.6],
           "ibis": [2.5, -0.2], "swan": [1.3, -2.0], "tern": [2.7, -1.7], "east": [3.6, -2.3]}}

  "hawk": {<<: *agent, command: ["--name=hawk"]}
  "kite": {<<: *agent, command: ["--name=kite"]}
  "owl": {<<: *agent, command: ["--name=owl"]}
  "lark": {<<: *agent, command: ["--name=lark"]}
  "crow": {<<: *agent, command: ["--name=crow"]}
  "rook": {<<: *agent, command: ["--name=rook"]}
  "wren": {<<: *agent, command: ["--name=wren"]}
  "jay": {<<: *agent, command: ["--name=jay"]}
  "dove": {<<: *agent, command: ["--name=dove"]}
  "ibis": {<<: *agent, command: ["--name=ibis"]}
  "tern": {<<: *agent, command: ["--name=tern"]}
  "swan": {<<: *agent, command: ["--name=swan"]}

  # Not part of plain `up`. `docker compose up moving` runs a swarm that roams and gossips.
  moving:
    <<: *container
    profiles: [moving]
    image: ${H2SWARM_IMAGE:-h2swarm}-moving
    build: *build
    command:
      - demo
      - --moving
      - --dashboard=0.0.0.0:${H2SWARM_MOVING_PORT:-8090}
      - --no-hints
    networks: [page]
    ports: ["127.0.0.1:${H2SWARM_MOVING_PORT:-8090}:${H2SWARM_MOVING_PORT:-8090}"]

networks:
  swarm: {internal: true}
  page: {}

volumes:
  secret: {}
  journal: {}
