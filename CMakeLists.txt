cmake_minimum_required(VERSION 3.20)
project(relfc_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

include(cmake/interfaces.cmake)
file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
relfc_interfaces(FILES ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# rosidl has already installed a Python package of this name, with its own __init__.py and msg/.
# Ours goes in beside them.
ament_get_python_install_dir(python_dir)
file(GLOB entries RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/relfc_ros" CONFIGURE_DEPENDS relfc_ros/*)
list(REMOVE_ITEM entries __init__.py __pycache__ msg)
foreach(entry ${entries})
  if(IS_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/relfc_ros/${entry}")
    install(DIRECTORY relfc_ros/${entry} DESTINATION "${python_dir}/relfc_ros" PATTERN "*.pyc" EXCLUDE)
  else()
    install(FILES relfc_ros/${entry} DESTINATION "${python_dir}/relfc_ros")
  endif()
endforeach()
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)
install(FILES cmake/interfaces.cmake DESTINATION share/${PROJECT_NAME}/cmake)

function(install_executable name module)
  configure_file(cmake/executable.in executables/${name} @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  foreach(destination lib/${PROJECT_NAME} ${ARGN})
    install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/executables/${name}" DESTINATION ${destination})
  endforeach()
endfunction()

install_executable(relfc cli.main bin)
foreach(node formation_agent formation_planner replay_agent replay_player sensor_bridge swarm_recorder swarm_sim swarm_viz watchdog)
  install_executable(${node} nodes.${node})
endforeach()

if(BUILD_TESTING)
  enable_testing()
  add_test(NAME pytest
    COMMAND "${Python3_EXECUTABLE}" -m pytest -m "not slow" -p no:cacheprovider "${CMAKE_CURRENT_SOURCE_DIR}/test")
  set_tests_properties(pytest PROPERTIES TIMEOUT 1200)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
