# Five robots on this machine: a follower's node and a simulated vehicle for each.
#   ros2 launch examples/ros/formation.launch.yaml
launch:
  - executable:
      cmd: h2swarm ros --ros-args -r __ns:=/a --params-file $(dirname)/formation.yaml
      output: screen
  - executable:
      cmd: python3 $(dirname)/vehicle.py --ros-args -r __ns:=/a
      output: screen
  - executable:
      cmd: h2swarm ros --ros-args -r __ns:=/b --params-file $(dirname)/formation.yaml
      output: screen
  - executable:
      cmd: python3 $(dirname)/vehicle.py --ros-args -r __ns:=/b
      output: screen
  - executable:
      cmd: h2swarm ros --ros-args -r __ns:=/c --params-file $(dirname)/formation.yaml
      output: screen
  - executable:
      cmd: python3 $(dirname)/vehicle.py --ros-args -r __ns:=/c
      output: screen
  - executable:
      cmd: h2swarm ros --ros-args -r __ns:=/d --params-file $(dirname)/formation.yaml
      output: screen
  - executable:
      cmd: python3 $(dirname)/vehicle.py --ros-args -r __ns:=/d
      output: screen
  - executable:
      cmd: h2swarm ros --ros-args -r __ns:=/e --params-file $(dirname)/formation.yaml
      output: screen
  - executable:
      cmd: python3 $(dirname)/vehicle.py --ros-args -r __ns:=/e
      output: screen
