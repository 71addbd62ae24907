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
  patience: 15
automatic: true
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
