# Drive a wheeled base with a lidar across a room in Gazebo, with no map of it.
extends: diff_drive
goal:
  state: {x: 6, y: -1.5, yaw: -1.57079633}
simulator:
  world: room
  plant: ""
  start: {x: 0, y: -1, yaw: 0}
  duration: 60
ros:
  scans: [scan]
  inf_is_valid: true  # Gazebo's readings never fail.
  mounts: {lidar: [0.1, 0, 0.24, 0, 0, 0]}
