<launch>
  <!-- Control any task on its own simulator. -->
  <include file="$(dirname)/common.include.xml"/>
  <arg name="task" description="A shipped task's name, or the path of a task file."/>
  <arg name="model" default="" description="The model file. Without one, a model is trained on the simulator first."/>
  <arg name="baseline" default="false" description="Control with the simulator's true dynamics, in place of a model."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on the time of /clock."/>
  <arg name="record" default="false" description="true, or the path of a new bag, to record the run for mppi-dk review."/>
  <arg name="enabled" default="true" description="false: send nothing until the controller's parameter enabled is set."/>
  <arg name="wait_for_goal" default="false" description="Wait for goal_pose or plan, and do not drive to the task's goal."/>
  <arg name="clock" default="$(var use_sim_time)" description="Whether this simulator publishes /clock. Only one may."/>
  <arg name="publish_tf" default="true" description="Whether the simulator broadcasts its pose on tf."/>
  <arg name="speed" default="1.0" description="With clock, the most simulated seconds in a real one."/>
  <arg name="lockstep" default="$(var clock)" description="With clock, the simulator waits for each command."/>

  <include file="$(dirname)/simulator.include.xml"/>
  <include file="$(dirname)/control.launch.xml">
    <arg name="task" value="$(var task)"/>
  </include>
  <group if="$(and $(var empty:$(var model) false) $(not $(var baseline)))">
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="trainer" output="screen">
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="source" value="simulator" type="str"/>
    </node>
  </group>
</launch>
