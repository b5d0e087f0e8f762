cmake_minimum_required(VERSION 3.24)
file(STRINGS python/plaice/__init__.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)+" version "${version_line}")
project(plaice VERSION ${version} LANGUAGES CXX)

option(BUILD_SHARED_LIBS "Build a shared library, not a static one" ${SKBUILD})
option(PLAICE_PYTHON "Build the Python extension" ${SKBUILD})
option(PLAICE_TESTS "Build the C++ tests" OFF)
option(PLAICE_UNITY "Compile folders together: quicker from clean, slower after an edit" ON)
set(PLAICE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# Eigen: the system's, else the one in the cmeel-eigen wheel.
find_package(Python 3.11 QUIET COMPONENTS Interpreter)
if(Python_FOUND)
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c
            "import sys; print(*(p + '/cmeel.prefix' for p in sys.path if p), sep=';', end='')"
    OUTPUT_VARIABLE wheel_prefixes)
endif()
find_package(Eigen3 REQUIRED NO_MODULE GLOBAL PATHS ${wheel_prefixes})
find_package(Threads REQUIRED GLOBAL)

add_library(plaice_settings INTERFACE)
target_include_directories(plaice_settings INTERFACE cpp/include cpp/src)
target_link_libraries(plaice_settings INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_definitions(plaice_settings INTERFACE EIGEN_MPL2_ONLY)
# Neither math flag changes a result: they only let loops with comparisons and roots vectorise.
target_compile_options(plaice_settings INTERFACE -Wall -Wextra -Wno-missing-field-initializers
                       -fno-math-errno -fno-trapping-math -fopenmp-simd)
if(PLAICE_SANITIZE)
  add_compile_options(-fsanitize=${PLAICE_SANITIZE} -fno-sanitize-recover=all -g1 -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${PLAICE_SANITIZE})
elseif(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # At -O2, GCC vectorises only loops of known length.
  target_compile_options(plaice_settings INTERFACE -fvect-cost-model=dynamic)
endif()

add_subdirectory(cpp)
if(PLAICE_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
