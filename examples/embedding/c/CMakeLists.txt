cmake_minimum_required(VERSION 3.24)
project(management_loop LANGUAGES C)

find_package(plaice REQUIRED)
add_executable(management_loop management_loop.c)
target_link_libraries(management_loop PRIVATE plaice::plaice m)
