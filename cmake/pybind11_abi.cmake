# SPDX-License-Identifier: GPL-3.0-or-later
# pybind11 shares types only between modules whose ABI tags are equal, and the tag names the compiler.
# This gives `target` the compiler's part of GNU Radio's tag. The parts that name pybind11's version
# and the C++ library are left alone, since a difference there would be a real one.
function(share_gnuradios_abi_tag target)
    # conda-forge's GNU Radio leaves the compiler out.
    file(STRINGS "${Gnuradio_DIR}/GrPybind.cmake" left_out REGEX "PYBIND11_BUILD_ABI=\"\"")
    if(left_out)
        target_compile_definitions(${target} PRIVATE PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
    elseif(CMAKE_CXX_COMPILER_ID MATCHES Clang)
        # Clang follows GCC's ABI, so it can join a GNU Radio that GCC built.
        execute_process(
            COMMAND "${PYTHON_EXECUTABLE}" -c "from gnuradio import gr; print(gr.gr_python.__file__)"
            OUTPUT_VARIABLE extension OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
        file(STRINGS "${extension}" tag REGEX "__pybind11_internals_v" LIMIT_COUNT 1)
        if(tag MATCHES "_gcc_libstdcpp(_cxxabi[0-9]+)")
            target_compile_definitions(${target} PRIVATE
                PYBIND11_COMPILER_TYPE="_gcc" PYBIND11_BUILD_ABI="${CMAKE_MATCH_1}")
        endif()
    endif()
endfunction()
