<?xml version="1.0"?>
<package format="3">
  <name>armik_description</name>
  <version>0.1.0</version>
  <description>xacro for armik's built-in arms, and RViz configurations.</description>
  <maintainer email="maintainers@users.noreply.armik.example">Armik maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>armik</exec_depend>
  <exec_depend>xacro</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-yaml</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
