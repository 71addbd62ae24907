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
costs:
  goal:
    weights: {x: 10, y: 10, yaw: 0.1}
    # The base cannot move sideways, so what counts is where a whole manoeuvre ends.
    terminal: {x: 1000, y: 1000, yaw: 50}
    lookahead: 3
  effort:
    weights: {cmd_vx: 0.05, cmd_wz: 0.005}
  input_rate:
    weights: {cmd_vx: 1, cmd_wz: 0.1}
mppi:
  horizon: 56
  temperature: 0.2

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
