<launch>
  <!-- From no model to the goal: explore, train, control, and train again. -->
  <arg name="task" description="A shipped task's name, or the path of a task file."/>
  <arg name="model" default="" description="A model to improve on, if there is one."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on the time of /clock."/>
  <arg name="record" default="false" description="true, or the path of a new bag, to record the run."/>
  <arg name="enabled" default="true" description="false: send nothing until the controller's parameter enabled is set."/>
  <arg name="duration" default="300.0" description="Seconds to explore."/>
  <arg name="fence" default="0.0" description="Metres that the robot may go from its start. 0: 2 m, or more for a boat."/>
  <arg name="amplitude" default="1.0" description="The share of each input's range to explore."/>
  <arg name="seed" default="0" description="Seeds the explorer."/>
  <arg name="period" default="120.0" description="Seconds between trainings after the first. 0: only on request."/>
  <arg name="out" default="" description="A file that keeps the best model."/>
  <arg name="simulator" default="false" description="Start the task's simulator, in place of a robot."/>
  <arg name="wait_for_goal" default="$(not $(var simulator))" description="false: start for the task's goal, without waiting for one."/>
  <arg name="clock" default="$(var use_sim_time)" description="Whether this simulator publishes /clock. Only one may."/>
  <arg name="publish_tf" default="true" description="Whether the simulator broadcasts its pose on tf."/>
  <arg name="speed" default="1.0" description="With clock, the most simulated seconds in a real one."/>
  <arg name="lockstep" default="$(var clock)" description="With clock, the simulator waits for each command."/>

  <include file="$(dirname)/simulator.include.xml" if="$(var simulator)"/>
  <include file="$(dirname)/control.launch.xml">
    <arg name="task" value="$(var task)"/>
  </include>
  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="explorer" output="screen">
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="duration" value="$(var duration)"/>
      <param name="fence" value="$(var fence)"/>
      <param name="amplitude" value="$(var amplitude)"/>
      <param name="seed" value="$(var seed)"/>
      <param name="wait_for_recorder" value="$(var recording)"/>
    </node>
    <node pkg="mppi_dk" exec="trainer" output="screen">
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="period" value="$(var period)"/>
      <param name="out" value="$(var out)" type="str"/>
    </node>
  </group>
</launch>
