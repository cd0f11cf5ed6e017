<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="planar_2dof">
  <xacro:include filename="arm.macro.xacro"/>
  <xacro:armik_robot arm="planar_2dof"/>
</robot>
