<launch>
  <!-- The recorder, if it is wanted. It takes the arguments of the file that includes it. -->
  <include file="$(dirname)/common.include.xml"/>

  <let name="recording" value="$(not $(or $(var off:$(var record) false) $(var empty:$(var record) false)))"/>
  <group>
    <push_ros_namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="mppi_dk" exec="recorder" output="screen" if="$(var recording)">
      <env name="ON_EXIT" value="shutdown"/>
      <param name="task" value="$(var task)" type="str"/>
      <param name="set" value="$(var set)" type="str"/>
      <param name="out" value="$(var record)" type="str"/>
    </node>
  </group>
</launch>
