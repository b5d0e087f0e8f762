# Eigen is renamed in the core, so that a user's own, of any version or flags, is linked apart.
file(GLOB core_sources CONFIGURE_DEPENDS src/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/(isa_[a-z]+|api/[a-z_]+)\\.cpp$")
add_library(plaice_core OBJECT ${core_sources})
target_link_libraries(plaice_core PUBLIC plaice_settings)
target_compile_definitions(plaice_core PUBLIC Eigen=Eigen_plaice)
set(core_objects $<TARGET_OBJECTS:plaice_core>)

# Compiling folders together halves a clean build, since most of it is the same templates.
# So two files of a group may not use one name, even in their unnamed namespaces.
set_target_properties(plaice_core PROPERTIES UNITY_BUILD ${PLAICE_UNITY} UNITY_BUILD_MODE GROUP)
function(compile_together group)
  list(TRANSFORM ARGN REPLACE "(.+)" "src/\\1/*.cpp")
  file(GLOB sources ${ARGN})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
endfunction()
compile_together(graphs support graph derive kernel matrix)
compile_together(numbers special sparse)
compile_together(models distribution model)
compile_together(fits optimise fit infer file)

macro(add_instruction_set name)
  add_library(plaice_${name} OBJECT src/kernel/isa_loops.cpp src/kernel/isa_dense.cpp)
  target_link_libraries(plaice_${name} PRIVATE plaice_settings)
  target_compile_definitions(plaice_${name} PRIVATE PLAICE_ISA=${name})
  # GCC 12 warns about its own AVX-512 headers.
  target_compile_options(plaice_${name} PRIVATE ${ARGN} -ffp-contract=fast -falign-loops=32
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized>")
  list(APPEND core_objects $<TARGET_OBJECTS:plaice_${name}>)
endmacro()

# These are always optimised, so that no inline function is emitted with a wider instruction set.
set_source_files_properties(src/kernel/isa_loops.cpp src/kernel/isa_dense.cpp
                            PROPERTIES COMPILE_OPTIONS $<IF:$<CONFIG:Debug>,-O1,-O3>)
add_instruction_set(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  add_instruction_set(avx2 -mavx2 -mfma)
  add_instruction_set(avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mprefer-vector-width=512)
  target_compile_definitions(plaice_core PRIVATE PLAICE_X86_KERNELS)
endif()

# The interfaces hold no numerical work, so they are compiled quickly.
add_library(plaice_glue INTERFACE)
target_compile_definitions(plaice_glue INTERFACE Eigen=Eigen_plaice)
target_compile_options(plaice_glue INTERFACE $<$<NOT:$<CONFIG:Debug>>:-O1>)

# The library: the core behind its public C++ and C interfaces.
file(GLOB api_sources CONFIGURE_DEPENDS src/api/*.cpp)
add_library(plaice ${api_sources} ${core_objects})
add_library(plaice::plaice ALIAS plaice)
set_target_properties(plaice PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_definitions(plaice PRIVATE PLAICE_VERSION="${PROJECT_VERSION}")
target_compile_features(plaice PUBLIC $<BUILD_INTERFACE:cxx_std_20>)
target_include_directories(plaice PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(plaice PRIVATE $<BUILD_INTERFACE:plaice_settings> $<BUILD_INTERFACE:plaice_glue>
                      PUBLIC $<BUILD_INTERFACE:Eigen3::Eigen>)
if(BUILD_SHARED_LIBS AND CMAKE_SYSTEM_NAME STREQUAL Linux)
  target_link_options(plaice PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/cmake/exports.map)
endif()
include(cmake/install.cmake)

if(PLAICE_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources} ${core_objects})
  target_link_libraries(_core PRIVATE plaice_settings plaice_glue)
  set_target_properties(_core PROPERTIES UNITY_BUILD ON)
  install(TARGETS _core DESTINATION plaice)
endif()
