<launch>
  <!-- A real Unitree Go1. It stays disarmed until go1_bridge/arm is called. -->
  <include file="$(dirname)/common.include.xml"/>
  <arg name="robot_ip" description="The robot's dotted IPv4 address."/>
  <arg name="robot_port" default="8082" description="The UDP port of its high-level interface."/>
  <arg name="local_port" default="0" description="The UDP port on this computer. 0 picks one, and the same one each time for one robot."/>
  <arg name="mode" default="control" description="control, collect or learn: the launch file to run beside the bridge. Its arguments work here too."/>
  <arg name="task" default="go1" description="A shipped task's name, or the path of a task file."/>
  <arg name="model" default="" description="The model file. Without one, the controller waits for the topic model."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on the time of /clock. Not for a real robot."/>
  <arg name="record" default="$(var collect:$(var mode) false)" description="true, or the path of a new bag, to record the run."/>
  <arg name="wait_for_goal" default="true" description="false: walk to the task's goal as soon as the bridge is armed."/>
  <arg name="rate" default="100" description="Commands sent to the robot, and states read, in a second."/>
  <arg name="max_velocity" default="[0.8, 0.5, 1.0]" description="The bridge's limits on vx and vy, in m/s, and on the yaw rate, in rad/s."/>
  <arg name="max_acceleration" default="[3.0, 3.0, 6.0]" description="Its limits on how fast they change, per second."/>
  <arg name="min_battery" default="15.0" description="The charge, in percent, below which the bridge disarms."/>
  <let name="fence:collect" value="3.0"/>
  <let name="fence:learn" value="3.0"/>
  <arg name="safety_fence" default="$(var fence:$(var mode) 0.0)" description="The bridge disarms this many metres from where it was first armed, or the odometry was zeroed. 0: no fence. Unset: 3 if the robot explores."/>
  <arg name="odom_topic" default="odom" description="Where the bridge publishes the robot's own odometry. The task's ros.topics names what the controller reads, such as motion capture."/>
  <arg name="command_topic" default="" description="The topic that the bridge obeys, such as a mux's output. Unset: the controller's."/>
  <arg name="publish_tf" default="true" description="Whether the bridge broadcasts the robot's pose as a transform."/>
  <arg name="odom_frame" default="odom" description="The frame of the odometry."/>
  <arg name="base_frame" default="base_link" description="The robot's own frame."/>
  <arg name="zero_moves_odom" default="before_arming" description="When zero_odometry makes the odometry jump: before_arming or never."/>

  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="go1_bridge" output="screen">
      <env name="ON_EXIT" value="shutdown"/>
      <param name="robot_ip" value="$(var robot_ip)" type="str"/>
      <param name="robot_port" value="$(var robot_port)"/>
      <param name="local_port" value="$(var local_port)"/>
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="odom_topic" value="$(var odom_topic)" type="str"/>
      <param name="command_topic" value="$(var command_topic)" type="str"/>
      <param name="rate" value="$(var rate)"/>
      <param name="max_velocity" value="$(var max_velocity)"/>
      <param name="max_acceleration" value="$(var max_acceleration)"/>
      <param name="min_battery" value="$(var min_battery)"/>
      <param name="fence" value="$(var safety_fence)"/>
      <param name="publish_tf" value="$(var publish_tf)"/>
      <param name="odom_frame" value="$(var odom_frame)" type="str"/>
      <param name="base_frame" value="$(var base_frame)" type="str"/>
      <param name="zero_moves_odom" value="$(var zero_moves_odom)" type="str"/>
    </node>
  </group>
  <include file="$(dirname)/$(var mode).launch.xml">
    <arg name="task" value="$(var task)"/>
    <arg name="simulator" value="false"/>
  </include>
</launch>
