<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="hobby_4dof">
  <xacro:include filename="arm.macro.xacro"/>
  <xacro:armik_robot arm="hobby_4dof"/>
</robot>
