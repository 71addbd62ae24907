<launch>
  <!-- The task's simulator. It takes the arguments of the file that includes it. -->
  <include file="$(dirname)/common.include.xml"/>

  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="simulator" output="screen">
      <env name="ON_EXIT" value="shutdown"/>
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="clock" value="$(var clock)"/>
      <param name="publish_tf" value="$(var publish_tf true)"/>
      <param name="speed" value="$(var speed)"/>
      <param name="lockstep" value="$(var lockstep)"/>
    </node>
  </group>
</launch>
