cmake_minimum_required(VERSION 3.24)
file(STRINGS python/plaice/__init__.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)+" version "${version_line}")
project(plaice VERSION ${version} LANGUAGES CXX)

if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  set(is_wheel ON)
endif()
option(BUILD_SHARED_LIBS "Build a shared library, not a static one" ${is_wheel})
option(PLAICE_PYTHON "Build the Python extension" ${is_wheel})
option(PLAICE_UNITY "Compile folders together: quicker from clean, slower after an edit" ON)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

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
# Optimised in every build but Debug, even inside a project that sets no build type.
target_compile_options(plaice_settings INTERFACE "$<$<NOT:$<CONFIG:Debug>>:-O2;-DNDEBUG>")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # At -O2, GCC vectorises only loops of known length.
  target_compile_options(plaice_settings INTERFACE -fvect-cost-model=dynamic)
endif()

add_subdirectory(cpp)
