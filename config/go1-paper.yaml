# The Go1 of Hao et al., commanded by accelerations, with the published model and controller.
# docs/paper.md lists the values that the paper omits.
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
  - {name: accel_x, unit: m/s^2, limits: [-1, 1]}
  - {name: accel_y, unit: m/s^2, limits: [-1, 1]}
  - {name: accel_yaw, unit: rad/s^2, limits: [-1, 1]}

goal:
  state: {x: 1.5}
  tolerance: {position: 0.1, yaw: 0.1}
costs:
  goal:
    weights: {x: 6, y: 20, yaw: 4.5}
mppi:
  samples: 900
  horizon: 40
  noise_std: [0.42426407, 0.42426407, 0.42426407]  # A variance of 0.18.
  temperature: 0.5
  temperature_rule: std
  noise_scales: [1]
  knots: null
  antithetic: false
  fresh_share: 0
  tail: rest
  refine: false
observer: {enabled: false}

model: {method: paper, features: task_state, hidden: 256, lift_dim: 10}
training: {iterations: 3000, batch: 256, learning_rate: 0.0003}
simulator:
  plant: centroidal
  start: {x: -0.5, y: 0.4, yaw: 0.3}
  duration: 12
  collection:
    episodes: 2000
    steps: 10
    spread: {x: 2.5, y: 1, yaw: 0.5, vx: 1, vy: 0.5, wz: 0.5}
    hold: 1
    scales: [1]
ros:
  command: cmd_accel
