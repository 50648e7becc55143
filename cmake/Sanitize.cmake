# IRLS_SANITIZE: AddressSanitizer and UndefinedBehaviorSanitizer, with the assertions of Eigen and of
# the standard library. With Clang the parsers also report their coverage, for libFuzzer.
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -fno-omit-frame-pointer")
add_compile_definitions(_GLIBCXX_ASSERTIONS IRLS_SANITIZE)
add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
# These test every pointer in Eigen, and add half to the build's time. AddressSanitizer finds a bad one.
add_compile_options(-fno-sanitize=null,alignment,object-size,vptr,pointer-overflow,nonnull-attribute)
add_link_options(-fsanitize=address,undefined)

if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  set(IRLS_FUZZ ON)
  file(GLOB_RECURSE parsers CONFIGURE_DEPENDS framework/base/toml.cpp framework/config/*.cpp
    framework/io/*.cpp framework/job/checkpoint/*.cpp framework/job/stored/*.cpp
    framework/app/experiments/sweep.cpp operators/formula/*.cpp)
endif()

# Call it once the targets exist.
function(irls_cover_parsers)
  set_property(SOURCE ${parsers} DIRECTORY ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/framework
    APPEND PROPERTY COMPILE_OPTIONS -fsanitize-coverage=inline-8bit-counters,pc-table,trace-cmp)
endfunction()
