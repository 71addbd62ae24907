# Fly a quadrotor to a point, and hover there. Its flight controller follows the body rates.
dt: 0.02
kinematics: rigid_body
radius: 0.25
inputs:
  - {name: thrust, unit: m/s^2, limits: [0, 20], rest: 9.81}
  - {name: cmd_wx, unit: rad/s, limits: [-3, 3]}
  - {name: cmd_wy, unit: rad/s, limits: [-3, 3]}
  - {name: cmd_wz, unit: rad/s, limits: [-3, 3]}

goal:
  state: {z: 2}
  tolerance: {x: 0.05, y: 0.05, z: 0.05, yaw: 0.05}
automatic: true

model:
  method: linear
  history: 4
  lift_dim: 8
training:
  iterations: 1000
simulator:
  plant: quadrotor
  start: {x: -2, y: 1, z: 1, yaw: 2}
  duration: 10
  collection:
    # Short runs, since under random commands it soon tumbles.
    episodes: 1000
    steps: 60
    spread: {roll: 0.5, pitch: 0.5, yaw: 3.14159265, vx: 2, vy: 2, vz: 2}
    scales: [1, 0.5, 0.2, 0.05]
ros:
  command: cmd_effort
