<launch>
  <!-- The stack on a rigid-body simulation: task:=boat, pendulum, room, car or multicopter, or your own with a world. -->
  <include file="$(dirname)/common.include.xml"/>
  <arg name="task" default="boat" description="A shipped task's name, or the path of a task file."/>
  <arg name="mode" default="control" description="control, collect or learn: that launch file runs on Gazebo, and its arguments apply."/>
  <arg name="model" default="" description="The model file."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="true" description="Run on the time of /clock."/>
  <arg name="record" default="$(var collect:$(var mode) false)" description="true, or the path of a new bag, to record the run."/>
  <arg name="wait_for_goal" default="false" description="Wait for goal_pose or plan, and do not drive to the task's goal."/>
  <arg name="world" default="" description="A shipped world's name, or the path of an SDF file. Unset: the task's."/>
  <arg name="ros_gz" default="false" description="Run ROS's own gz sim and ros_gz_bridge, in real time."/>
  <arg name="bridge" default="$(dirname)/../config/gazebo/$(var task).bridge.yaml" description="With ros_gz, the path of ros_gz_bridge's configuration."/>
  <arg name="clock" default="$(var use_sim_time)" description="Whether Gazebo publishes /clock. Only one simulator may."/>
  <arg name="speed" default="1.0" description="With clock, the most simulated seconds in a real one."/>
  <arg name="lockstep" default="$(var clock)" description="With clock, Gazebo waits for each command."/>

  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="gazebo" output="screen" unless="$(var ros_gz)">
      <env name="ON_EXIT" value="shutdown"/>
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="world" value="$(var world)" type="str"/>
      <param name="clock" value="$(var clock)"/>
      <param name="speed" value="$(var speed)"/>
      <param name="lockstep" value="$(var lockstep)"/>
    </node>
    <group if="$(var ros_gz)">
      <let name="world" value="$(dirname)/../config/gazebo/$(var task).sdf" if="$(var empty:$(var world) false)"/>
      <executable cmd="gz sim -r -s $(var world)" output="screen">
        <env name="ON_EXIT" value="shutdown"/>
      </executable>
      <node pkg="ros_gz_bridge" exec="bridge_node" output="screen">
        <env name="ON_EXIT" value="shutdown"/>
        <param name="config_file" value="$(var bridge)" type="str"/>
      </node>
      <node pkg="mppi_dk" exec="gazebo_harmonic" output="screen">
        <env name="ON_EXIT" value="shutdown"/>
        <param name="task" value="$(var task)" type="str"/>
        <param name="set" value="$(var set)" type="str"/>
        <param name="world" value="$(var world)" type="str"/>
      </node>
    </group>
  </group>
  <include file="$(dirname)/$(var mode).launch.xml">
    <arg name="task" value="$(var task)"/>
  </include>
</launch>
