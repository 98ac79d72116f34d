# What pip installs: one package, with the library inside it.
include(cmake/install_python.cmake)

get_filename_component(pips_python "${Python_EXECUTABLE}" REALPATH)
get_filename_component(gnuradios_python "${PYTHON_EXECUTABLE}" REALPATH)
if(NOT pips_python STREQUAL gnuradios_python AND NOT PYTHON_MODULE_EXTENSION MATCHES "${SKBUILD_SOABI}")
    message(FATAL_ERROR "GNU Radio belongs to ${PYTHON_EXECUTABLE}, not to ${pips_python}. Install "
        "into an environment made by: ${PYTHON_EXECUTABLE} -m venv --system-site-packages FOLDER")
endif()

install(TARGETS gnuradio-nbplc LIBRARY DESTINATION gnuradio/nbplc)
install_python(. gnuradio/nbplc)
