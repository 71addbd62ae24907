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
costs:
  goal:
    weights: {x: 10, y: 10, z: 10, yaw: 3, vx: 1, vy: 1, vz: 1, wz: 0.3}
  input_rate:
    weights: {cmd_vx: 1, cmd_vy: 1, cmd_vz: 1, cmd_wz: 0.3}
mppi:
  horizon: 30
  temperature: 0.2

training:
  iterations: 1000
simulator:
  world: multicopter
  duration: 15
