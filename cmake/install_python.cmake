# SPDX-License-Identifier: GPL-3.0-or-later
# Installs the Python packages in `folder`. The extension finds the library in `library_folder` by
# a relative path, so there is no ldconfig step and the prefix can be moved.
function(install_python folder library_folder)
    set(package "${folder}/gnuradio/nbplc")
    get_filename_component(from "${package}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    get_filename_component(to "${library_folder}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    file(RELATIVE_PATH to_library "${from}" "${to}")
    if(APPLE)
        set(own_folder "@loader_path")
    else()
        set(own_folder "$ORIGIN")
    endif()
    set_target_properties(_nbplc PROPERTIES INSTALL_RPATH "${own_folder}/${to_library}")
    install(TARGETS _nbplc LIBRARY DESTINATION "${package}")
    install(DIRECTORY python/nbplc/ DESTINATION "${package}"
        PATTERN bindings EXCLUDE PATTERN CMakeLists.txt EXCLUDE PATTERN __pycache__ EXCLUDE)
    install(DIRECTORY python/nbplc_launcher DESTINATION "${folder}" PATTERN __pycache__ EXCLUDE)
    # `nbplc grc` takes these from the package, wherever that is.
    install(DIRECTORY grc examples DESTINATION "${package}" FILES_MATCHING
        PATTERN "*.yml" PATTERN "*.grc" PATTERN "*.cir" PATTERN "*.csv"
        PATTERN cxx EXCLUDE PATTERN parts EXCLUDE PATTERN __pycache__ EXCLUDE)
endfunction()
