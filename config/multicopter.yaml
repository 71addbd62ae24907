# Fly a quadrotor in Gazebo to a pose, through the velocity controller that it has on board.
dt: 0.05
kinematics: rigid_body
inputs:
  - {name: cmd_vx, unit: m/s, limits: [-1, 1]}
  - {name: cmd_vy, unit: m/s, limits: [-1, 1]}
  - {name: cmd_vz, unit: m/s, limits: [-1, 1]}
  - {name: cmd_wz, unit: rad/s, limits: [-1, 1]}

goal:
  state: {x: 2, y: -1, z: 4, yaw: 1.57079633}
  tolerance: {x: 0.05, y: 0.05, z: 0.05, yaw: 0.05}
automatic: true
training:
  iterations: 1000
simulator:
  world: multicopter
  duration: 15
