# docker compose --file docker/compose.yaml --profile simulation up
name: mppi-dk

x-common: &common
  image: mppi-dk
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  stop_signal: SIGINT  # The nodes send a stop before they exit.
  cap_drop: [ALL]
  volumes: [data:/data]

services:
  simulation:
    <<: *common
    profiles: [simulation]
    network_mode: none  # It cannot reach a robot.
    command: [mppi-dk, demo, "${TASK:-go1}"]

  robot:
    <<: *common
    profiles: [robot]
    network_mode: host  # For the Go1's UDP link and for DDS discovery.
    environment:
      - ROS_DOMAIN_ID
      - ROS_AUTOMATIC_DISCOVERY_RANGE
      - FASTDDS_BUILTIN_TRANSPORTS=UDPv4  # Shared memory does not cross the container's wall.
    # The robot moves only once the bridge is armed and a goal is sent.
    command: >-
      ros2 launch mppi_dk go1.launch.xml
      robot_ip:=${ROBOT_IP:-unset} model:=${MODEL:-/data/go1.safetensors}
      safety_fence:=${SAFETY_FENCE:-3.0}

volumes:
  data:
