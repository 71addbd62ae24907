<launch>
  <!-- Control any robot that publishes its measurements and takes commands. -->
  <arg name="task" description="A shipped task's name, or the path of a task file."/>
  <arg name="model" default="" description="The model file. Without one, the controller waits for the topic model."/>
  <arg name="baseline" default="false" description="Control with the true dynamics of the task's simulator, in place of a model."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on the time of /clock."/>
  <arg name="record" default="false" description="true, or the path of a new bag, to record the run for mppi-dk review."/>
  <arg name="enabled" default="true" description="false: send nothing until the controller's parameter enabled is set."/>
  <arg name="wait_for_goal" default="true" description="false: start for the task's goal, without waiting for one."/>

  <include file="$(dirname)/estimator.include.xml"/>
  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="controller" output="screen">
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="baseline" value="$(var baseline)"/>
      <param name="enabled" value="$(var enabled)"/>
      <param name="wait_for_goal" value="$(var wait_for_goal)"/>
    </node>
  </group>
</launch>
