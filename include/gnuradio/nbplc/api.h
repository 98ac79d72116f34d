// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_nbplc_EXPORTS
#define NBPLC_API __GR_ATTR_EXPORT
#else
#define NBPLC_API __GR_ATTR_IMPORT
#endif
