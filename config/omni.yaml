# Drive a base on mecanum wheels to a pose.
dt: 0.05
radius: 0.3
states:
  - {name: x, unit: m}
  - {name: y, unit: m}
  - {name: yaw, unit: rad}
  - {name: vx, unit: m/s}
  - {name: vy, unit: m/s}
  - {name: wz, unit: rad/s}
inputs:
  - {name: cmd_vx, unit: m/s, limits: [-0.5, 0.5]}
  - {name: cmd_vy, unit: m/s, limits: [-0.5, 0.5]}
  - {name: cmd_wz, unit: rad/s, limits: [-1.5, 1.5]}

goal:
  state: {x: 1.5}
  tolerance: {position: 0.05, yaw: 0.05}
  rest: true
automatic: true

model:
  method: linear
  history: 3
  lift_dim: 6
  input_lift: 16
training:
  iterations: 1000
simulator:
  plant: omni
  start: {x: -0.5, y: 1, yaw: 1.5}
  duration: 15
  collection:
    hold: 30
