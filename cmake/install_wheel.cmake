# SPDX-License-Identifier: GPL-3.0-or-later
# What pip installs: one package, with the library inside it.
include(cmake/install_python.cmake)

set(identity -c "import sys\nprint(sys.base_prefix, sys.version_info[:2])")
execute_process(COMMAND "${Python_EXECUTABLE}" ${identity} OUTPUT_VARIABLE pips_python)
execute_process(COMMAND "${PYTHON_EXECUTABLE}" ${identity} OUTPUT_VARIABLE gnuradios_python)
if(NOT pips_python STREQUAL gnuradios_python)
    message(FATAL_ERROR "GNU Radio belongs to ${PYTHON_EXECUTABLE}, not to pip's Python. Use "
        "that Python's own pip, as in a conda environment, or that of an environment made by: "
        "${PYTHON_EXECUTABLE} -m venv --system-site-packages FOLDER")
endif()

install(TARGETS gnuradio-nbplc LIBRARY DESTINATION gnuradio/nbplc)
install_python(. gnuradio/nbplc)
