# relfc_interfaces(FILES <msg files> DEPENDENCIES <packages>)
# rosidl_generate_interfaces, for a ROS installation and for the ROS wheels alike.
macro(relfc_interfaces)
  cmake_parse_arguments(_relfc "" "" "FILES;DEPENDENCIES" ${ARGN})
  find_package(rosidl_default_generators REQUIRED)
  foreach(_package ${_relfc_DEPENDENCIES})
    find_package(${_package} REQUIRED)
  endforeach()

  # The wheels' targets name include folders of the machine that built them, and CMake stops at those.
  foreach(_package ${_relfc_DEPENDENCIES} service_msgs)
    set(_target ${_package}::${_package}__rosidl_generator_py)
    if(TARGET ${_target})
      get_target_property(_folders ${_target} INTERFACE_INCLUDE_DIRECTORIES)
      foreach(_folder ${_folders})
        if(NOT EXISTS "${_folder}")
          set_target_properties(${_target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
        endif()
      endforeach()
    endif()
  endforeach()

  rosidl_generate_interfaces(${PROJECT_NAME} ${_relfc_FILES} DEPENDENCIES ${_relfc_DEPENDENCIES})
endmacro()
