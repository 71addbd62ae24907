# The boat of Hao et al., with the published model and controller. It extends no task, so that
# tuning the defaults leaves it as published. docs/paper.md lists the values that the paper omits.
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
  tolerance: {position: 0.15, yaw: 0.1}
  patience: 15
costs:
  goal:
    weights: {x: 1, y: 1, yaw: 1, vx: 1, vy: 1, wz: 1}
mppi:
  samples: 600
  horizon: 20
  noise_std: [0.89442719, 0.89442719]  # A variance of 0.8.
  temperature: 20
  temperature_rule: fixed
  noise_scales: [1]
  knots: null
  antithetic: false
  fresh_share: 0
  tail: rest
  refine: false
observer: {enabled: false}

model: {method: paper, features: dynamic, hidden: 256, lift_dim: 8}
training: {iterations: 2000, batch: 256, learning_rate: 0.001}
simulator:
  plant: boat
  start: {x: 20, y: 10, yaw: 1.04719755}
  duration: 45
  collection:
    episodes: 500
    steps: 40
    spread: {vx: 2.5, vy: 1, wz: 1}
    hold: 1
    scales: [1]
ros:
  command: cmd_effort
  timeout: 0.4
