<launch>
  <!-- The state estimator, and the recorder if it is wanted. It takes the arguments of the file that includes it. -->
  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="state_estimator" output="screen">
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
    </node>
  </group>
  <include file="$(dirname)/recorder.include.xml"/>
</launch>
