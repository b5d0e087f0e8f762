add_executable(core_test core_test.cpp)
target_link_libraries(core_test PRIVATE plaice_core)

# A processor that lacks an instruction set runs the best that it has.
foreach(isa baseline avx2 avx512)
  add_test(NAME core_${isa} COMMAND core_test)
  set_tests_properties(core_${isa} PROPERTIES ENVIRONMENT PLAICE_ISA=${isa})
endforeach()
