/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A timeout. The element's lock guards it. It rings in one of GStreamer's worker threads, without
 * the lock. */
#pragma once

#include <gst/gst.h>

typedef struct Alarm {
    GstClockID id; /* or NULL */
} Alarm;

/* It may have been cancelled meanwhile, so this must lock, and ask alarm_claim(). */
typedef void AlarmFunc(GstElement *element, GstClockID id);

/* By the wall clock, which runs whatever the element's state. It replaces any earlier setting. */
void alarm_set(Alarm *alarm, GstElement *element, GstClockTime delay, AlarmFunc *ring);

/* At a running time, by the element's clock. With no clock, the alarm is left unset. */
void alarm_set_running(Alarm *alarm, GstElement *element, GstClockTime time, AlarmFunc *ring);

void alarm_cancel(Alarm *alarm);

/* Whether this is the setting that stands. If so, the alarm is no longer set. */
gboolean alarm_claim(Alarm *alarm, GstClockID id);

static inline gboolean alarm_is_set(const Alarm *alarm)
{
    return alarm->id != NULL;
}
