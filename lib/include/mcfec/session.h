/* libmcfec-session: what a mission-critical session is, apart from how it is carried. It opens no
 * socket or file and reads no clock. Call gst_init() before it, since formats are GstCaps.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_SESSION_H
#define MCFEC_SESSION_H

#include <mcfec/session/calls.h>
#include <mcfec/session/description.h>
#include <mcfec/session/keys.h>
#include <mcfec/session/mb2u.h>
#include <mcfec/session/offer.h>

#endif
