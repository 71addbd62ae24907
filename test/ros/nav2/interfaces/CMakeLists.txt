# Builds the definitions that lie beside it as the interface package PACKAGE.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE})

set(dependencies builtin_interfaces geometry_msgs nav_msgs std_msgs trajectory_msgs)
foreach(package ament_cmake rosidl_default_generators ${dependencies})
  find_package(${package} REQUIRED)
endforeach()
file(GLOB definitions RELATIVE ${PROJECT_SOURCE_DIR} action/* msg/* srv/*)
rosidl_generate_interfaces(${PACKAGE} ${definitions} DEPENDENCIES ${dependencies})
ament_package()
