# Park a twin-thruster boat.
dt: 0.1
radius: 0.8
states:
  - {name: x, unit: m}
  - {name: y, unit: m}
  - {name: yaw, unit: rad}
  - {name: vx, unit: m/s}
  - {name: vy, unit: m/s}
  - {name: wz, unit: rad/s}
inputs:
  - {name: left, limits: [-1, 1]}
  - {name: right, limits: [-1, 1]}

goal:
  state: {yaw: 1.57079633}
  tolerance: {position: 0.1, yaw: 0.06}
  rest: true
  patience: 15
costs:
  goal:
    weights: {x: 1, y: 1, yaw: 0.3, vx: 0.1, vy: 0.1, wz: 0.1}
    # The boat cannot move sideways, so what counts is where a whole manoeuvre ends.
    terminal: {x: 200, y: 200, yaw: 50, vx: 20, vy: 20, wz: 20}
    lookahead: 20
  input_rate:
    weights: {left: 0.05, right: 0.05}
mppi:
  horizon: 60
  temperature: 0.2

model:
  method: bilinear
  lift_dim: 6
training:
  focus: 5
  horizon: 30
simulator:
  plant: boat
  start: {x: 20, y: 10, yaw: 1.04719755}
  duration: 45
  collection:
    spread: {vx: 2.5, vy: 1, wz: 1}
    hold: 30
ros:
  command: cmd_effort
  timeout: 0.4
