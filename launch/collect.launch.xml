<launch>
  <!-- Record a bag to train on. The launch ends when the explorer has finished. -->
  <include file="$(dirname)/common.include.xml"/>
  <arg name="task" description="A shipped task's name, or the path of a task file."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on the time of /clock."/>
  <arg name="record" default="true" description="The path of the new bag; true names it by the task and the time."/>
  <arg name="explore" default="true" description="false: only record, while a person or a controller drives."/>
  <arg name="duration" default="300.0" description="Seconds to explore."/>
  <arg name="fence" default="0.0" description="Metres that the robot may go from its start. 0: 2 m, or more for a boat."/>
  <arg name="amplitude" default="1.0" description="The share of each input's range to explore."/>
  <arg name="seed" default="0" description="Seeds the explorer."/>
  <arg name="simulator" default="false" description="Start the task's simulator, in place of a robot."/>
  <arg name="clock" default="$(var use_sim_time)" description="Whether this simulator publishes /clock. Only one may."/>
  <arg name="publish_tf" default="true" description="Whether the simulator broadcasts its pose on tf."/>
  <arg name="speed" default="1.0" description="With clock, the most simulated seconds in a real one."/>
  <arg name="lockstep" default="$(and $(var clock) $(var explore))" description="With clock, the simulator waits for each command."/>

  <include file="$(dirname)/simulator.include.xml" if="$(var simulator)"/>
  <include file="$(dirname)/estimator.include.xml"/>
  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="explorer" output="screen" if="$(var explore)">
      <env name="ON_EXIT" value="shutdown"/>
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="duration" value="$(var duration)"/>
      <param name="fence" value="$(var fence)"/>
      <param name="amplitude" value="$(var amplitude)"/>
      <param name="seed" value="$(var seed)"/>
      <param name="wait_for_recorder" value="$(var recording)"/>
    </node>
  </group>
</launch>
