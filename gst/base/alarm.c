/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/alarm.h"

#include "base/compat.h"

typedef struct Setting {
    GWeakRef element;
    AlarmFunc *ring;
} Setting;

typedef struct Ringing {
    AlarmFunc *ring;
    GstClockID id;
} Ringing;

static void ring_in_worker(GstObject *element, gpointer data)
{
    g_autofree Ringing *ringing = data;

    ringing->ring(GST_ELEMENT(element), ringing->id);
    gst_clock_id_unref(ringing->id);
}

/* The clock's thread serves the whole process, and must not be made to push. */
static gboolean on_time(G_GNUC_UNUSED GstClock *clock, G_GNUC_UNUSED GstClockTime time,
                        GstClockID id, gpointer data)
{
    Setting *setting = data;
    g_autoptr(GstObject) element = g_weak_ref_get(&setting->element);

    if (element) {
        const Ringing ringing = { setting->ring, gst_clock_id_ref(id) };

        gst_object_call_async(element, ring_in_worker, g_memdup2(&ringing, sizeof(ringing)));
    }
    return TRUE;
}

static void free_setting(gpointer setting)
{
    g_weak_ref_clear(&((Setting *)setting)->element);
    g_free(setting);
}

static void set_on(Alarm *alarm, GstElement *element, GstClock *clock, GstClockTime time,
                   AlarmFunc *ring)
{
    Setting *setting = g_new(Setting, 1);

    g_weak_ref_init(&setting->element, element);
    setting->ring = ring;
    alarm->id = gst_clock_new_single_shot_id(clock, time);
    gst_clock_id_wait_async(alarm->id, on_time, setting, free_setting);
}

void alarm_set(Alarm *alarm, GstElement *element, GstClockTime delay, AlarmFunc *ring)
{
    g_autoptr(GstClock) wall = gst_system_clock_obtain();

    alarm_cancel(alarm);
    set_on(alarm, element, wall, gst_clock_get_time(wall) + delay, ring);
}

void alarm_set_running(Alarm *alarm, GstElement *element, GstClockTime time, AlarmFunc *ring)
{
    g_autoptr(GstClock) clock = gst_element_get_clock(element);

    alarm_cancel(alarm);
    if (clock)
        set_on(alarm, element, clock, gst_element_get_base_time(element) + time, ring);
}

void alarm_cancel(Alarm *alarm)
{
    if (alarm->id)
        gst_clock_id_unschedule(alarm->id);
    g_clear_pointer(&alarm->id, gst_clock_id_unref);
}

gboolean alarm_claim(Alarm *alarm, GstClockID id)
{
    if (alarm->id != id)
        return FALSE;
    g_clear_pointer(&alarm->id, gst_clock_id_unref);
    return TRUE;
}
