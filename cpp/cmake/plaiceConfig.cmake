if(TARGET plaice::plaice)
  return()
endif()
include("${CMAKE_CURRENT_LIST_DIR}/plaiceTargets.cmake")

# A static library needs C++'s run time and threads, even in a C program.
get_target_property(_plaice_type plaice::plaice TYPE)
if(_plaice_type STREQUAL STATIC_LIBRARY)
  enable_language(CXX)
  find_package(Threads REQUIRED)
  target_link_libraries(plaice::plaice INTERFACE Threads::Threads)
endif()
unset(_plaice_type)

# Only <plaice/plaice.hpp> needs Eigen: the system's, else a cmeel-eigen wheel beside plaice's own.
if(CMAKE_CXX_COMPILER_LOADED)
  target_compile_features(plaice::plaice INTERFACE cxx_std_20)
  find_package(Eigen3 QUIET NO_MODULE PATHS "${CMAKE_CURRENT_LIST_DIR}/../../../../cmeel.prefix")
  if(TARGET Eigen3::Eigen)
    target_link_libraries(plaice::plaice INTERFACE Eigen3::Eigen)
  endif()
endif()
