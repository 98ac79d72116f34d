# SPDX-License-Identifier: GPL-3.0-or-later
# Only the pybind11 that GNU Radio was built with shares its types, so look beside GNU Radio first.
get_filename_component(gnuradio_prefix "${Gnuradio_DIR}" DIRECTORY)
find_package(pybind11 CONFIG REQUIRED NO_DEFAULT_PATH
    PATHS "${gnuradio_prefix}/../.." "${gnuradio_prefix}/../../.." /usr)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_nbplc MODULE NO_EXTRAS ${sources})
target_link_libraries(_nbplc PRIVATE gnuradio-nbplc)
# Bindings are not on a hot path, and optimising them is most of their build time.
target_compile_options(_nbplc PRIVATE -O1)
target_compile_definitions(_nbplc PRIVATE NBPLC_VERSION="${PROJECT_VERSION}")
include(${PROJECT_SOURCE_DIR}/cmake/pybind11_abi.cmake)
share_gnuradios_abi_tag(_nbplc)

# The build tree holds an importable package of links, so an edit to Python needs no rebuild.
set(package "${PROJECT_BINARY_DIR}/python/gnuradio/nbplc")
set_target_properties(_nbplc PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${package}")
file(MAKE_DIRECTORY "${package}")
file(GLOB old_links "${package}/*")
foreach(link ${old_links})
    if(IS_SYMLINK "${link}" AND NOT EXISTS "${link}")
        file(REMOVE "${link}")
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/${entry}" "${package}/${entry}" SYMBOLIC)
endforeach()
foreach(entry grc examples)
    file(CREATE_LINK "${PROJECT_SOURCE_DIR}/${entry}" "${package}/${entry}" SYMBOLIC)
endforeach()
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/nbplc_launcher"
    "${PROJECT_BINARY_DIR}/python/nbplc_launcher" SYMBOLIC)
