/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/flow_parts.h"

#include "base/compat.h"
#include "session/bins/stats_sum.h"
#include "support/fec_code.h"
#include "support/srtp_element.h"

#define GST_CAT_DEFAULT (session_bin_class(parts->bin)->category)
#define PREFIX_KEY "mcfec-stats-prefix"
#define OMITTED_KEY "mcfec-stats-omitted"

typedef struct Retirement {
    GPtrArray *elements;
    gpointer owner;
    GDestroyNotify free_owner;
} Retirement;

void parts_init(Parts *parts, GstMcfecBin *bin)
{
    *parts = (Parts){ bin, g_ptr_array_new_with_free_func(gst_object_unref),
                      g_ptr_array_new_with_free_func(gst_object_unref) };
}

GstElement *parts_add(Parts *parts, GstElement *element, const gchar *stats_prefix)
{
    g_ptr_array_add(parts->elements, gst_object_ref_sink(element));
    g_object_set_data(G_OBJECT(element), PREFIX_KEY, (gpointer)stats_prefix);
    gst_bin_add(GST_BIN(parts->bin), element);
    return element;
}

GstElement *parts_make(Parts *parts, const gchar *factory, const gchar *stats_prefix)
{
    GstElement *element = parts->bin->build_error ? NULL : gst_element_factory_make(factory, NULL);

    if (element)
        return parts_add(parts, element, stats_prefix);
    session_bin_fail(parts->bin, "the element %s is not installed", factory);
    return NULL;
}

GstElement *parts_make_codec(Parts *parts, const McfecRepairFlow *repair)
{
    const McfecCode code = repair->code;
    const gboolean has_blocks = code.scheme == MCFEC_REED_SOLOMON || code_is_raptor(code);
    g_autofree gchar *factory =
        g_strconcat(has_blocks ? "block" : "rlc",
                    session_bin_class(parts->bin)->sends ? "fecenc" : "fecdec", NULL);
    GstElement *codec = parts_make(parts, factory, "");

    if (!codec)
        return NULL;
    g_object_set(codec, has_blocks ? "scheme" : "field", code.scheme, "framing", code.framing,
                 NULL);
    GST_DEBUG_OBJECT(parts->bin, "%s serves the repair flow of %s port %u, with a window of %u ms",
                     GST_ELEMENT_NAME(codec), GST_STR_NULL(repair->endpoint.address),
                     repair->endpoint.port, repair->window_ms);
    /* The gaps that are left behind the jitter buffer include a decoder's, and are exact. */
    g_object_set_data(G_OBJECT(codec), OMITTED_KEY, "lost");
    return codec;
}

GstElement *parts_make_srtp(Parts *parts, const McfecCrypto *crypto, gboolean encrypts,
                            McfecKeyUse use)
{
    static const gchar *const stats_prefixes[] = { [MCFEC_KEY_FOR_MEDIA] = "srtp-",
                                                   [MCFEC_KEY_FOR_MAPS] = "control-",
                                                   [MCFEC_KEY_FOR_REPORTS] = "srtcp-" };
    GstMcfecBin *bin = parts->bin;
    GstElement *srtp = parts_make(parts, encrypts ? "mcsrtpenc" : "mcsrtpdec", stats_prefixes[use]);

    if (!srtp)
        return NULL;
    g_object_set(srtp, "roc-interval", crypto->roc_interval, NULL);
    /* Each call has new SSRCs, and a listener may hear any number of calls. */
    if (!encrypts && bin->session->subchannel)
        g_object_set(srtp, "forget-ssrcs", TRUE, NULL);
    GST_DEBUG_OBJECT(bin, "%s uses %s", GST_ELEMENT_NAME(srtp), crypto->suite);
    srtp_set_keys(srtp, crypto);
    if (!crypto->key_count)
        bin_keys_add(&bin->keys, srtp, use == MCFEC_KEY_FOR_REPORTS);
    if (encrypts)
        bin_keys_share_keyring(&bin->keys, srtp);
    return srtp;
}

GstPad *parts_borrow_pad(Parts *parts, GstElement *element, const gchar *name)
{
    GstPad *pad = gst_element_request_pad_simple(element, name);

    if (pad)
        g_ptr_array_add(parts->borrowed, pad);
    return pad;
}

GstPad *parts_link(Parts *parts, GstPad *from, GstElement *element, gint flow_id)
{
    if (!from || !element)
        return NULL;

    g_autofree gchar *sink_name = g_strdup_printf("sink_%d", flow_id);
    g_autofree gchar *src_name = g_strdup_printf("src_%d", flow_id);
    GstPad *sink =
        flow_id > 0 ? parts_borrow_pad(parts, element, sink_name) : pad_of(element, "sink");
    if (!sink || gst_pad_link_full(from, sink, GST_PAD_LINK_CHECK_NOTHING) != GST_PAD_LINK_OK) {
        session_bin_fail(parts->bin, "flow ID %d is used twice under one repair flow", flow_id);
        return NULL;
    }
    GST_DEBUG_OBJECT(parts->bin, "%s:%s feeds %s:%s", GST_DEBUG_PAD_NAME(from),
                     GST_DEBUG_PAD_NAME(sink));
    return pad_of(element, flow_id > 0 ? src_name : "src");
}

void parts_add_stats(const Parts *parts, GstStructure *sum)
{
    for (guint i = 0; i < parts->elements->len; i++) {
        GObject *element = parts->elements->pdata[i];
        const gchar *prefix = g_object_get_data(element, PREFIX_KEY);

        if (prefix)
            stats_sum_add_element(sum, GST_ELEMENT(element), prefix,
                                  g_object_get_data(element, OMITTED_KEY));
    }
}

/* The last was added furthest downstream, where a thread may be waiting. */
static void stop_and_free(G_GNUC_UNUSED GstObject *bin, gpointer data)
{
    g_autofree Retirement *r = data;

    for (guint i = r->elements->len; i-- > 0;)
        gst_element_set_state(r->elements->pdata[i], GST_STATE_NULL);
    g_ptr_array_unref(r->elements);
    if (r->free_owner)
        r->free_owner(r->owner);
}

void parts_retire(Parts *parts, gpointer owner, GDestroyNotify free_owner)
{
    GstMcfecBin *bin = parts->bin;
    g_autoptr(GstStructure) counts = gst_structure_new_empty("counts");
    g_autoptr(GPtrArray) borrowed = parts->borrowed;
    Retirement *r = g_memdup2(&(Retirement){ parts->elements, owner, free_owner }, sizeof(*r));

    parts_add_stats(parts, counts);
    stats_sum_add_counts(bin->retired, counts);
    for (guint i = 0; i < r->elements->len; i++) {
        bin_keys_forget(&bin->keys, r->elements->pdata[i]);
        /* So that a change of state that the bin is making meanwhile leaves it alone. */
        gst_element_set_locked_state(r->elements->pdata[i], TRUE);
        gst_bin_remove(GST_BIN(bin), r->elements->pdata[i]);
    }
    *parts = (Parts){ 0 };
    if (bin->is_built)
        gst_object_call_async(GST_OBJECT(bin), stop_and_free, r);
    else
        stop_and_free(NULL, r);
    for (guint i = 0; i < borrowed->len; i++) {
        g_autoptr(GstElement) lender = gst_pad_get_parent_element(borrowed->pdata[i]);

        if (lender)
            gst_element_release_request_pad(lender, borrowed->pdata[i]);
    }
}
