# Park a car in the space beside it. The pose is that of its rear axle.
dt: 0.05
radius: 0.4
states:
  - {name: x, unit: m}
  - {name: y, unit: m}
  - {name: yaw, unit: rad}
  - {name: vx, unit: m/s}
  - {name: vy, unit: m/s}
  - {name: wz, unit: rad/s}
inputs:
  - {name: speed, unit: m/s, limits: [-1, 1]}
  - {name: steering_angle, unit: rad, limits: [-0.5, 0.5]}

goal:
  tolerance: {position: 0.1, yaw: 0.1}
  rest: true
automatic: true

model:
  method: bilinear
  history: 4
  lift_dim: 6
  input_lift: 16
training:
  iterations: 1000
simulator:
  plant: car
  start: {y: 1.2}
  duration: 30
  collection:
    hold: 30
ros:
  # Most cars take cmd_ackermann, which needs ackermann_msgs. The demo uses it where it can.
  command: cmd_effort
