<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="gluon_6l3">
  <xacro:include filename="arm.macro.xacro"/>
  <xacro:armik_robot arm="gluon_6l3"/>
</robot>
