/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An encoder and a decoder on test clocks, with the network between them in the test's hands. */
#pragma once

#include "schemes.h"

#include <gio/gio.h>
#include <gst/check/gstharness.h>

#define MS GST_MSECOND
#define BUDGET (480 * MS)

/* An element with a harness on its first flow and, if it has one, on a repair pad. */
typedef struct Unit {
    GstElement *element;
    GstHarness *flow, *repair;
    GstBus *bus;
} Unit;

/* The description is the element's name and properties, with more properties after it. */
Unit *unit_new(const char *description, const char *properties, gboolean live);
void unit_free(Unit *unit);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Unit, unit_free)

typedef GstHarness Harness;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Harness, gst_harness_teardown)

Harness *unit_add_flow(Unit *unit, guint flow);
/* Its source says that caps will come, but has sent none. */
Harness *unit_add_flow_without_caps(Unit *unit, guint flow);
guint64 stat_of(GstElement *element, const char *field);

/* The text of the next message of this type, or NULL. */
char *unit_pop_message(Unit *unit, GstMessageType type);

/* That just one warning waits, and has these words. With NULL, that none does. */
void assert_warned(Unit *unit, const char *words);

/* Packet number n: its bytes say which it is. */
GstBuffer *packet_new(guint n, GstClockTime time);
guint packet_number(GstBuffer *buffer);

/* An RTP packet with sequence number n, at n * 10 ms. */
GstBuffer *rtp_packet_new(guint n);

/* Pushes packets [first, end), each at n * 10 ms. */
void push_packets(GstHarness *h, guint first, guint end);

/* Pushes a list, and returns the one list that must come out for it. */
GstBufferList *pass_list(GstHarness *h, GstBufferList *list);

/* Moves all that the encoder has made to the decoder in order of time, but for the source packets
 * in [first_lost, end_lost). */
void relay(Unit *enc, Unit *dec, guint first_lost, guint end_lost);

/* That what waits in the harness is packets [first, end), once each and unchanged. */
void assert_packets(GstHarness *h, guint first, guint end, gboolean in_order);

/* Each skips to the next event of this type that has come out, if there is one. */
GstEvent *next_event(GstHarness *h, GstEventType type);
gboolean has_event(GstHarness *h, GstEventType type);

void await_event(GstHarness *h, GstEventType type);

void flush(GstHarness *h);

/* Fails the test as soon as the pipeline posts an error. */
void fail_on_error(GstElement *pipeline);

/* A blocking UDP socket on loopback, which gives up after 10 s. */
GSocket *listen_on_free_port(void);
guint port_of(GSocket *socket);

/* A UDP port of loopback that is not in use, and is not the last one given. */
guint free_port(void);

/* Skips the test if an element is not installed. */
gboolean have_element(const char *name);

void rig_init(int *argc, char ***argv);
int rig_run(void);
