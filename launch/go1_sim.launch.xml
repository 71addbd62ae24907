<launch>
  <!-- go1.launch.xml, whose arguments work here too, on an emulated robot on this computer. -->
  <include file="$(dirname)/common.include.xml"/>
  <arg name="task" default="go1" description="A shipped task's name, or the path of a task file."/>
  <arg name="model" default="" description="The model file. Without one, the controller waits for the topic model."/>
  <arg name="mode" default="control" description="control, collect or learn."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on simulated time."/>
  <arg name="record" default="$(var collect:$(var mode) false)" description="true, or the path of a new bag, to record the run."/>
  <arg name="arm" default="false" description="Arm the bridge once, as an operator would."/>
  <arg name="wait_for_goal" default="false" description="Wait for goal_pose or plan, and do not drive to the task's goal."/>
  <arg name="viewer" default="false" description="Show the robot in MuJoCo's window."/>
  <let name="usual_start" value="[-0.5, 0.4, 0.3]"/>
  <let name="usual_start" value="[1.5, 0.0, 0.0]" if="$(var collect:$(var mode) false)"/>
  <arg name="start" default="$(var usual_start)" description="The robot's x, y and yaw. It collects round the shipped tasks' goal."/>
  <arg name="robot_port" default="8082" description="The emulator's UDP port. Each robot needs its own."/>
  <arg name="rate" default="100" description="Packets each way in a second: 20, 25, 50 or 100."/>
  <arg name="delay" default="0.1" description="Seconds before a command takes effect."/>
  <arg name="dead_band" default="0.2" description="A standing robot ignores commands below this, in m/s and rad/s."/>
  <arg name="odometry_drift" default="0.0" description="The odometry's error for each metre walked, in metres and in radians."/>
  <arg name="payload" default="0.0" description="Kilograms on the robot's back."/>
  <arg name="friction" default="0.8" description="The coefficient between feet and floor."/>
  <arg name="packet_loss" default="0.0" description="The share of packets that is lost, each way."/>
  <arg name="seed" default="0" description="Seeds the emulator and the explorer."/>
  <arg name="clock" default="$(var use_sim_time)" description="Whether this emulator publishes /clock. Only one may."/>
  <arg name="speed" default="1.0" description="With clock, the most simulated seconds in a real one."/>
  <arg name="lockstep" default="$(var clock)" description="With clock, the emulator waits for each command."/>

  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="go1_emulator" output="screen">
      <env name="ON_EXIT" value="shutdown"/>
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="arm" value="$(var arm)"/>
      <param name="viewer" value="$(var viewer)"/>
      <param name="start" value="$(var start)"/>
      <param name="port" value="$(var robot_port)"/>
      <param name="rate" value="$(var rate)"/>
      <param name="delay" value="$(var delay)"/>
      <param name="dead_band" value="$(var dead_band)"/>
      <param name="odometry_drift" value="$(var odometry_drift)"/>
      <param name="payload" value="$(var payload)"/>
      <param name="friction" value="$(var friction)"/>
      <param name="packet_loss" value="$(var packet_loss)"/>
      <param name="seed" value="$(var seed)"/>
      <param name="clock" value="$(var clock)"/>
      <param name="speed" value="$(var speed)"/>
      <param name="lockstep" value="$(var lockstep)"/>
    </node>
  </group>
  <include file="$(dirname)/go1.launch.xml">
    <arg name="robot_ip" value="127.0.0.1"/>
  </include>
</launch>
