robots:
  Zürich:
    enabled: true
    initial_position: [0, 0, 1]
  007:
    enabled: true
    initial_position: [0.5, 0, 1]
  7:
    enabled: true
    initial_position: [0.5, 0.5, 1]
  São Paulo:
    enabled: true
    initial_position: [0, 0.5, 1]
  hub:
    enabled: true
    initial_position: [0, 0.5, 1.5]
  spare:
    enabled: false
    initial_position: [0.25, 0, 1]
