# Drive a wheeled base to a pose.
dt: 0.05
radius: 0.2
states:
  - {name: x, unit: m}
  - {name: y, unit: m}
  - {name: yaw, unit: rad}
  - {name: vx, unit: m/s}
  - {name: vy, unit: m/s}
  - {name: wz, unit: rad/s}
inputs:
  - {name: cmd_vx, unit: m/s, limits: [-0.5, 0.5]}
  - {name: cmd_wz, unit: rad/s, limits: [-1.5, 1.5]}

goal:
  state: {x: 1.5}
  tolerance: {position: 0.05, yaw: 0.05}
  rest: true
automatic: true
model:
  method: linear
  history: 4
  lift_dim: 6
training:
  iterations: 800
simulator:
  plant: diff_drive
  start: {x: -0.5, y: 0.4, yaw: 0.3}
  duration: 20
  collection:
    hold: 20
