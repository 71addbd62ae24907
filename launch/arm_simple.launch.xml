<launch>
  <!-- The task arm on its simulator. The other arguments of simple.launch.xml work too. -->
  <arg name="model" default="" description="The model file. Without one, a model is trained on the simulator first."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 goal.state.x=3'."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on the time of /clock."/>
  <arg name="record" default="false" description="true, or the path of a new bag, to record the run."/>

  <include file="$(dirname)/simple.launch.xml">
    <arg name="task" value="arm"/>
  </include>
</launch>
