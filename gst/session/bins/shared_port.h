/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the sound of an MCVideo call that comes on its video's port (3GPP TS 24.581
 * clause 9.3.3.3). It has the payload type of an audio section, and goes on to that section's flow.
 */
#pragma once

#include <gst/gst.h>

typedef struct SharedPort SharedPort;

SharedPort *shared_port_new(const GstCaps *video_caps);
void shared_port_free(SharedPort *port);

/* The payload types of these caps that the video lacks go to this element's sink pad, for as long
 * as the element lives. */
void shared_port_add_sound(SharedPort *port, const GstCaps *caps, GstElement *element);

/* For each packet after FEC, from one thread at a time. If it is sound, or that sound's RTCP, this
 * takes the packet and returns TRUE. */
gboolean shared_port_divert(SharedPort *port, GstBuffer *packet);
