<?xml version="1.0"?>
<package format="3">
  <name>mppi_dk</name>
  <version>0.2.0</version>
  <description>Learn a robot's dynamics as a deep Koopman model, and control it with MPPI.</description>
  <!-- The format demands an address. The project has none, so this one is reserved and reaches nobody. -->
  <maintainer email="noreply@mppi-dk.invalid">The MPPI-DK project</maintainer>
  <license file="LICENSE">Apache-2.0</license>

  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <!-- Optional: each serves one topic, action or node, and all else runs without it. -->
  <exec_depend>ackermann_msgs</exec_depend>
  <exec_depend>bond</exec_depend>
  <exec_depend>control_msgs</exec_depend>
  <exec_depend>map_msgs</exec_depend>
  <exec_depend>nav2_msgs</exec_depend>

  <!-- Ubuntu 24.04 has these in versions that are new enough. pip adds the rest of setup.py's list. -->
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-ruamel.yaml</exec_depend>
  <exec_depend>python3-scipy</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
