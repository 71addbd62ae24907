# Swing a torque-limited pendulum up, and hold it there. The angle is zero upright.
dt: 0.05
states:
  - {name: angle, unit: rad, angle: true}
  - {name: rate, unit: rad/s, rate_of: angle}
inputs:
  - {name: torque, unit: N m, limits: [-2, 2]}

goal:
  tolerance: {angle: 0.1, rate: 0.5}
automatic: true
model:
  method: linear
  lift_dim: 4
  # They hold the limit on the rate.
  input_lift: 4
training:
  iterations: 800
  horizon: 18
  discount: 0.9
  focus: 10
simulator:
  plant: pendulum
  start: {angle: 3.14159265, rate: 0.1}
  duration: 10
  collection:
    # Many short runs, since a long one soon falls away from upright.
    episodes: 3000
    steps: 18
    spread: {angle: 3.14159265, rate: 6}
ros:
  source: joint_states
  command: cmd_effort
