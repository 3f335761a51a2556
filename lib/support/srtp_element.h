/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Drives an mcsrtpenc or mcsrtpdec, by its properties and pads. */
#pragma once

#include <mcfec/session.h>

gboolean srtp_encrypts(GstElement *srtp);

/* A decoder gets all of the keys, and an encoder the first. */
void srtp_set_keys(GstElement *srtp, const McfecCrypto *crypto);

/* Gives it the keys that the file's MSCCKs or MuSiKs yield. An encoder gets the newest. */
void srtp_set_control_keys(GstElement *srtp, const McfecKeyFile *file, McfecKeyUse use,
                           McfecService service);

/* Encrypts or decrypts RTCP, in the caller's thread. The element's RTCP pads are not linked. Takes
 * the packet, and returns NULL if it is dropped. With no element it returns the packet. */
GstBuffer *srtp_process_rtcp(GstElement *srtp, GstBuffer *packet);
