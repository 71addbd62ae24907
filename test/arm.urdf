<?xml version="1.0"?>
<!-- An arm of four joints with a gripper, for tests. It has one shape of each kind. -->
<robot name="test">
  <link name="table"/>
  <link name="column">
    <collision>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.05" length="0.2"/></geometry>
    </collision>
  </link>
  <link name="upper">
    <collision>
      <origin xyz="0.2 0 0"/>
      <geometry><box size="0.4 0.06 0.05"/></geometry>
    </collision>
  </link>
  <link name="fore">
    <visual>
      <origin xyz="0.15 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.025" length="0.3"/></geometry>
    </visual>
  </link>
  <link name="hand">
    <collision>
      <origin xyz="0.04 0 0"/>
      <geometry><sphere radius="0.03"/></geometry>
    </collision>
  </link>
  <link name="finger">
    <collision>
      <origin xyz="0.02 0 0"/>
      <geometry><box size="0.04 0.01 0.01"/></geometry>
    </collision>
  </link>
  <link name="tool"/>
  <joint name="pan" type="continuous">
    <parent link="table"/><child link="column"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="lift" type="revolute">
    <parent link="column"/><child link="upper"/><origin xyz="0 0 0.2"/><axis xyz="0 -1 0"/>
    <limit lower="-0.5" upper="2" effort="10" velocity="1"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper"/><child link="fore"/><origin xyz="0.4 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="10" velocity="0"/>
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="fore"/><child link="hand"/><origin xyz="0.3 0 0" rpy="0 0.3 0"/>
    <axis xyz="0 1 0"/><limit lower="-2" upper="2" effort="10" velocity="3"/>
  </joint>
  <joint name="grip" type="prismatic">
    <parent link="hand"/><child link="finger"/><origin xyz="0.06 0 0"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="0.05" effort="10" velocity="1"/>
  </joint>
  <joint name="flange" type="fixed">
    <parent link="hand"/><child link="tool"/><origin xyz="0.1 0 0"/>
  </joint>
</robot>
