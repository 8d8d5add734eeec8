crazyflies:
  - id: 1
    channel: 100
    initialPosition: [0, 0, 1]
  - id: 2
    channel: 100
    initialPosition: [0.5, 0, 1]
  - id: 3
    channel: 100
    initialPosition: [0.5, 0.5, 1]
  - id: 4
    channel: 100
    initialPosition: [0, 0.5, 1]
  - id: 5
    channel: 100
    initialPosition: [0, 0.5, 1.5]
