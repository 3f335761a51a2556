/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_VERSION_H
#define MCFEC_VERSION_H

/**
 * SECTION:version
 * @title: Version
 * @short_description: Which libmcfec this is
 * @include: mcfec/version.h
 *
 * A later minor version only adds to the API.
 */

/**
 * MCFEC_VERSION:
 *
 * The project's version.
 */
#define MCFEC_VERSION "0.3.0"

/**
 * MCFEC_ABI_MAJOR:
 *
 * The binary interface's major number. It is that of libmcfec.so, and changes only if programs must
 * be built again. The minor number goes up with each addition.
 */
#define MCFEC_ABI_MAJOR 0
#define MCFEC_ABI_MINOR 9

#define MCFEC_MAKE_ABI(major, minor) ((major) << 16 | (minor))
#define MCFEC_ABI MCFEC_MAKE_ABI(MCFEC_ABI_MAJOR, MCFEC_ABI_MINOR)

#endif
