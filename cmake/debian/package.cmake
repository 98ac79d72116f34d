# SPDX-License-Identifier: GPL-3.0-or-later
# The .deb that scripts/deb makes. It fits one GNU Radio and one Python, and says so.
if(NOT NBPLC_PYTHON)
    return()
endif()
string(REGEX MATCH "^3\\.10\\.([0-9]+)" gnuradio "${Gnuradio_VERSION}")
math(EXPR next_gnuradio "${CMAKE_MATCH_1} + 1")
math(EXPR next_python "${PYTHON_VERSION_MINOR} + 1")
file(STRINGS scripts/packages/run.txt python_packages REGEX "^python3-")
list(REMOVE_ITEM python_packages python3-dev)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${gnuradio})" "gnuradio (<< 3.10.${next_gnuradio})"
    "python3 (>= 3.${PYTHON_VERSION_MINOR}~)" "python3 (<< 3.${next_python})" ${python_packages})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-nbplc project")
set(CPACK_PACKAGE_DESCRIPTION "GNU Radio blocks and the nbplc command for G.hnem, G3-PLC and PRIME,
with a CISPR 16 receiver that judges any signal against their masks.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS gir1.2-gtk-3.0)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, soapysdr0.8-module-hackrf")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/postinst ${CMAKE_CURRENT_LIST_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
install(FILES LICENSE TYPE DOC RENAME copyright)
include(CPack)
