file(GLOB core_sources CONFIGURE_DEPENDS src/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/isa_[a-z]+\\.cpp$")
add_library(plaice_core STATIC ${core_sources})
target_link_libraries(plaice_core PUBLIC plaice_settings)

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
compile_together(fits optimise fit infer)

function(add_instruction_set name)
  add_library(plaice_${name} OBJECT src/kernel/isa_loops.cpp src/kernel/isa_dense.cpp)
  target_link_libraries(plaice_${name} PRIVATE plaice_settings)
  target_compile_definitions(plaice_${name} PRIVATE PLAICE_ISA=${name} Eigen=Eigen_${name})
  # GCC 12 warns about its own AVX-512 headers.
  target_compile_options(plaice_${name} PRIVATE ${ARGN} -ffp-contract=fast
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized>")
  target_sources(plaice_core PRIVATE $<TARGET_OBJECTS:plaice_${name}>)
endfunction()

# These are always optimised, so that no inline function is emitted with a wider instruction set.
set_source_files_properties(src/kernel/isa_loops.cpp src/kernel/isa_dense.cpp
                            PROPERTIES COMPILE_OPTIONS $<IF:$<BOOL:${PLAICE_SANITIZE}>,-O1,-O3>)
add_instruction_set(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  add_instruction_set(avx2 -mavx2 -mfma)
  add_instruction_set(avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mprefer-vector-width=512)
  target_compile_definitions(plaice_core PRIVATE PLAICE_X86_KERNELS)
endif()

if(PLAICE_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE plaice_core)
  # The bindings hold no numerical work.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON)
  target_compile_options(_core PRIVATE -O1)
  install(TARGETS _core DESTINATION plaice)
endif()
