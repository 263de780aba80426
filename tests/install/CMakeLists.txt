cmake_minimum_required(VERSION 3.16)
project(consumer C CXX)
find_package(reelcache 0.1 REQUIRED)

set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
# Otherwise the headers would count as the system's, and their warnings would be hidden.
set(CMAKE_NO_SYSTEM_FROM_IMPORTED ON)
add_compile_options(-Wall -Wextra -pedantic -Werror)

foreach(language c cpp)
  add_executable(shared-${language} ../examples/embed.${language})
  target_link_libraries(shared-${language} reelcache::reelcache)
  add_executable(static-${language} ../examples/embed.${language})
  target_link_libraries(static-${language} reelcache::static)
endforeach()
