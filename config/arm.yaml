# Move a two-link arm to a pair of angles, and hold it there.
dt: 0.02
states:
  - {name: shoulder, unit: rad, angle: true}
  - {name: elbow, unit: rad, angle: true}
  - {name: shoulder_rate, unit: rad/s, rate_of: shoulder}
  - {name: elbow_rate, unit: rad/s, rate_of: elbow}
inputs:
  - {name: shoulder_torque, unit: N m, limits: [-1, 1]}
  - {name: elbow_torque, unit: N m, limits: [-1, 1]}

goal:
  state: {shoulder: 1.5, elbow: -1}
  tolerance: {shoulder: 0.05, elbow: 0.05}
automatic: true

model:
  method: bilinear
  history: 2
  lift_dim: 8
  input_lift: 16
training:
  iterations: 1000
simulator:
  plant: arm
  start: {shoulder: -0.5, elbow: 1}
  duration: 8
  collection:
    spread: {shoulder: 3.14159265, elbow: 3.14159265}
    hold: 30
ros:
  source: joint_states
  command: cmd_effort
