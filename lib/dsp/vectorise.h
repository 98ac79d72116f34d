// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Compiles a loop once for each instruction set; the loader picks the best that the CPU has.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12 &&           \
    !defined(NBPLC_NO_DISPATCH)
#define NBPLC_DISPATCH
#define NBPLC_VECTORISED                                                                           \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define NBPLC_VECTORISED
#endif
