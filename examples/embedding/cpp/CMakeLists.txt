cmake_minimum_required(VERSION 3.24)
project(catch_at_age LANGUAGES CXX)

find_package(plaice REQUIRED)
add_executable(catch_at_age catch_at_age.cpp)
target_link_libraries(catch_at_age PRIVATE plaice::plaice)
