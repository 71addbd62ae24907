# The pendulum of Hao et al., with the published model and controller. It extends no task, so that
# tuning the defaults leaves it as published. docs/paper.md lists the values that the paper omits.
dt: 0.05
states:
  - {name: angle, unit: rad, angle: true}
  - {name: rate, unit: rad/s, rate_of: angle}
inputs:
  - {name: torque, unit: N m, limits: [-2, 2]}

goal:
  tolerance: {angle: 0.3, rate: 1}
costs:
  goal:
    weights: {angle: 1, rate: 0.1}
mppi:
  samples: 2000
  horizon: 20
  noise_std: [1]
  temperature: 0.1
  temperature_rule: fixed
  noise_scales: [1]
  knots: null
  antithetic: false
  fresh_share: 0
  tail: rest
  refine: false
observer: {enabled: false}

model: {method: paper, features: raw, hidden: 64, lift_dim: 6}
training: {iterations: 3000, batch: 256, learning_rate: 0.003}
simulator:
  plant: pendulum
  start: {angle: 3.14159265, rate: 0.1}
  duration: 10
  collection:
    episodes: 50
    steps: 200
    spread: {angle: 3.14159265, rate: 1}
    hold: 1
    scales: [1]
ros:
  source: joint_states
  command: cmd_effort
