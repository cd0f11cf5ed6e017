<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="planar_3dof">
  <xacro:include filename="arm.macro.xacro"/>
  <xacro:armik_robot arm="planar_3dof"/>
</robot>
