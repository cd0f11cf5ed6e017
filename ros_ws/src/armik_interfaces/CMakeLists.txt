cmake_minimum_required(VERSION 3.16)
project(armik_interfaces)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(sensor_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/IKSolution.msg
  srv/SolveFK.srv
  srv/SolveIK.srv
  action/DrawCircle.action
  action/FollowPath.action
  action/MoveToJoints.action
  action/MoveToPose.action
  DEPENDENCIES geometry_msgs sensor_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
