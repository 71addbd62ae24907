<launch>
  <!-- Stands in for two things that Humble's launch lacks. -->

  <!-- For equals: "$(var collect:$(var mode) false)" is true just if mode is collect. -->
  <let name="collect:collect" value="true"/>
  <let name="empty:" value="true"/>
  <let name="off:false" value="true"/>
  <let name="off:False" value="true"/>
  <let name="off:0" value="true"/>

  <!-- For on_exit: the launch ends with a process that has ON_EXIT=shutdown in its environment. -->
  <include file="$(dirname)/on_exit.include.py"/>
</launch>
