<launch>
  <!-- Nav2's navigation stack, with MPPI-DK as its controller_server. -->
  <arg name="task" description="A shipped task's name, or the path of a task file."/>
  <arg name="model" description="The model file."/>
  <arg name="params_file" description="The robot's nav2_params.yaml."/>
  <arg name="set" default="" description="Changes to the task, as in 'mppi.samples=2000 safety.margin=0.1'."/>
  <arg name="costmap" default="" description="The topic of a further OccupancyGrid whose lethal cells are obstacles."/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics."/>
  <arg name="use_sim_time" default="false" description="Run on the time of /clock."/>
  <arg name="record" default="false" description="true, or the path of a new bag, to record the run for mppi-dk review."/>
  <arg name="bringup" default="true" description="false: start only the controller server, and not bringup_file."/>

  <include file="$(dirname)/recorder.include.xml"/>
  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="controller_server" output="screen">
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="params_file" value="$(var params_file)" type="str"/>
      <param name="costmap" value="$(var costmap)" type="str"/>
    </node>

    <group if="$(var bringup)">
      <arg name="bringup_file" default="$(find-pkg-share nav2_bringup)/launch/navigation_launch.py" description="The launch file of the rest of Nav2."/>
      <!-- Nav2's own server gets another name, so its manager never configures it and it stays idle. -->
      <set_remap from="controller_server:__node" to="replaced_controller_server"/>
      <!-- For a file that does not set these. In one that does, the copy has them raised. -->
      <set_parameter name="default_server_timeout" value="2000"/>
      <set_parameter name="default_cancel_timeout" value="2000"/>
      <!-- In full, so that a file which pushes the namespace itself does not add it twice. -->
      <let name="namespace" value="$(var ros_namespace)" unless="$(var empty:$(var namespace) false)"/>
      <let name="params_file" value="$(command 'mppi-dk nav2 &quot;$(var params_file)&quot; --namespace=$(var namespace) --copy' warn)"/>
      <include file="$(var bringup_file)"/>
    </group>
  </group>
</launch>
