# Walk a Unitree Go1 to a pose, by velocity commands.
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
  - {name: cmd_vx, unit: m/s, limits: [-0.8, 0.8]}
  - {name: cmd_vy, unit: m/s, limits: [-0.5, 0.5]}
  - {name: cmd_wz, unit: rad/s, limits: [-1.0, 1.0]}

goal:
  state: {x: 1.5}
  tolerance: {position: 0.03, yaw: 0.03}
  rest: true
automatic: true
model:
  method: linear
  history: 6
training:
  iterations: 800
simulator:
  plant: legged
  start: {x: -0.5, y: 0.4, yaw: 0.3}
  duration: 12
  figure_of_eight: 27
  collection:
    hold: 20
