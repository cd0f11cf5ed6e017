<?xml version="1.0"?>
<!-- A small arm with the habits of makers' files. -->
<robot name="crane">
  <joint name="tool_joint" type="fixed">
    <parent link="hand"/><child link="tool0"/>
    <origin xyz="0.05 0 0" rpy="0 1.5708 0"/><axis xyz="0 0 0"/>
  </joint>
  <joint name="level" type="revolute">
    <parent link="slide"/><child link="hand"/>
    <origin xyz="0.1 0 0"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="6.283185307" effort="5" velocity="1"/>
    <mimic joint="lift" multiplier="-1" offset="0.1"/>
  </joint>
  <joint name="extend" type="prismatic">
    <parent link="boom"/><child link="slide"/>
    <origin xyz="  0.3   0 0 "/>
    <limit lower="0.05" upper="0.25" effort="50" velocity="0"/>
  </joint>
  <joint name="lift" type="revolute">
    <parent link="turret"/><child link="boom"/>
    <origin xyz="0.02 0 0.15"/><axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="0.5" effort="20" velocity="2"/>
  </joint>
  <joint name="slew" type="continuous">
    <parent link="base_link"/><child link="turret"/>
    <origin xyz="0 0 0.1"/><axis xyz="0 0 -1"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="world"/><child link="base_link"/>
    <origin xyz="1 0 2" rpy="3.141592653589793 0 0"/>
  </joint>
  <joint name="side" type="fixed">
    <parent link="base_link"/><child link="controller_frame"/>
    <origin xyz="0.1 0 0" rpy="0 0 1"/>
  </joint>
  <joint name="left" type="prismatic">
    <parent link="hand"/><child link="left_finger"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="0.02" effort="5" velocity="0.1"/>
  </joint>
  <joint name="right" type="prismatic">
    <parent link="hand"/><child link="right_finger"/><axis xyz="0 1 0"/>
    <limit lower="-0.02" upper="0" effort="5" velocity="0.1"/>
    <mimic joint="left" multiplier="-1"/>
  </joint>
  <link name="world"/>
  <link name="base_link">
    <collision><geometry><mesh filename="package://absent/base.stl"/></geometry></collision>
  </link>
  <link name="controller_frame"/>
  <link name="turret"/>
  <link name="boom">
    <inertial>
      <origin xyz="0.15 0 0" rpy="0 0.3 0"/><mass value="1.5"/>
      <inertia ixx="0.002" ixy="0.0001" ixz="0" iyy="0.012" iyz="0" izz="0.011"/>
    </inertial>
    <collision><origin xyz="0.15 0 0"/><geometry><box size="0.3 0.04 0.04"/></geometry></collision>
  </link>
  <link name="slide"/>
  <link name="hand"/>
  <link name="tool0"/>
  <link name="left_finger"/>
  <link name="right_finger"/>
  <transmission name="drive"><joint name="lift"/></transmission>
  <ros2_control name="system" type="system">
    <joint name="slew"><command_interface name="position"><param name="max">${2*pi}</param></command_interface></joint>
  </ros2_control>
</robot>
