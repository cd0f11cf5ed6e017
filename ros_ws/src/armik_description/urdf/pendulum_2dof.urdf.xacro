<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="pendulum_2dof">
  <xacro:include filename="arm.macro.xacro"/>
  <xacro:armik_robot arm="pendulum_2dof"/>
</robot>
