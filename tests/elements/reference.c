/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds the manual's tables to what the elements really have. */
#include "rig.h"

typedef struct Entry {
    const char *elements;
    const char *sections; /* that describe them, each as PAGE#HEADING */
    const char *counts;   /* those that describe their stats, if they are others */
} Entry;

#define BINS "sessions#The bins,"

static const Entry entries[] = {
    { "mcfecenc,mcfecdec", "elements#mcfecenc and mcfecdec",
      "elements#Encoders,elements#Decoders" },
    { "rlcfecenc", "elements#Pads,elements#Encoders,elements#rlcfecenc", NULL },
    { "blockfecenc", "elements#Pads,elements#Encoders,elements#blockfecenc", NULL },
    { "rlcfecdec,blockfecdec", "elements#Pads,elements#Decoders", NULL },
    { "mcfecplayout", "elements#Pads,elements#mcfecplayout", NULL },
    { "mbmslosssim", "elements#Pads,channel#mbmslosssim", NULL },
    { "mcsrtpenc,mcsrtpdec", "sessions#mcsrtpenc and mcsrtpdec", NULL },
    { "mcfecsink,mcfecsend", BINS "sessions#Senders", NULL },
    { "mcfecsrc,mcfecrecv", BINS "sessions#Receivers", NULL },
};

static char *read_sections(const char *list)
{
    g_auto(GStrv) sections = g_strsplit(list, ",", 0);
    GString *all = g_string_new("");

    for (char **section = sections; *section; section++) {
        g_auto(GStrv) parts = g_strsplit(*section, "#", 2);
        g_autofree char *path = g_strdup_printf(SOURCE_ROOT "/docs/reference/%s.md", parts[0]);
        g_autofree char *heading = g_strdup_printf("# %s\n", parts[1]);
        g_autofree char *page = NULL;

        g_assert_true(g_file_get_contents(path, &page, NULL, NULL));

        const char *start = strstr(page, heading);
        g_assert_nonnull(start);

        const char *end = strstr(start, "\n#");
        g_string_append_len(all, start, end ? end - start : -1);
    }
    return g_string_free(all, FALSE);
}

static void assert_mentions(const char *text, GstElement *element, const char *name)
{
    g_autofree char *quoted = g_strdup_printf("`%s`", name);
    g_autoptr(GString) numbered = g_string_new(quoted);

    g_string_replace(numbered, "%u", "N", 0);
    if (!strstr(text, quoted) && !strstr(text, numbered->str))
        g_error("the manual does not mention %s of %s", quoted, G_OBJECT_TYPE_NAME(element));
}

static void check_is_described(const char *text, const char *counts, GstElement *element)
{
    guint count;
    g_autofree GParamSpec **properties =
        g_object_class_list_properties(G_OBJECT_GET_CLASS(element), &count);
    g_autoptr(GstStructure) stats = NULL;

    for (guint i = 0; i < count; i++)
        if (!g_type_is_a(GST_TYPE_BIN, properties[i]->owner_type))
            assert_mentions(text, element, properties[i]->name);
    for (const GList *t = gst_element_get_pad_template_list(element); t; t = t->next)
        assert_mentions(text, element, GST_PAD_TEMPLATE_NAME_TEMPLATE(t->data));
    g_object_get(element, "stats", &stats, NULL);
    for (gint i = 0; i < gst_structure_n_fields(stats); i++)
        assert_mentions(counts, element, gst_structure_nth_field_name(stats, i));
}

/* Only a cell that is one value is compared, and not one with words about it. */
static void check_default(GstElement *element, GParamSpec *property, char *cell)
{
    g_auto(GValue) stated = G_VALUE_INIT, real = G_VALUE_INIT;

    g_strstrip(g_strdelimit(cell, "`", ' '));
    if (!*cell || strchr(cell, ' ') || property->value_type == G_TYPE_STRING)
        return;
    g_object_get_property(G_OBJECT(element), property->name,
                          g_value_init(&real, property->value_type));
    if (!gst_value_deserialize(g_value_init(&stated, property->value_type), cell) ||
        gst_value_compare(&stated, &real) != GST_VALUE_EQUAL ||
        !g_param_value_defaults(property, &real))
        g_error("the default of %s is not %s", property->name, cell);
}

static void check_row(const char *row, const GPtrArray *elements)
{
    g_auto(GStrv) cells = g_strsplit(row, "|", 0);
    g_auto(GStrv) names = g_strsplit(cells[1], "`", 0);

    for (guint n = 1; n < g_strv_length(names); n += 2) {
        gboolean found = FALSE;

        for (guint i = 0; i < elements->len; i++) {
            GParamSpec *property =
                g_object_class_find_property(G_OBJECT_GET_CLASS(elements->pdata[i]), names[n]);

            found |= property != NULL;
            if (property)
                check_default(elements->pdata[i], property, cells[2]);
        }
        if (!found)
            g_error("there is no property %s", names[n]);
    }
}

static void check_entry(gconstpointer data)
{
    const Entry *entry = data;
    g_autofree char *text = read_sections(entry->sections);
    g_autofree char *counts = read_sections(entry->counts ? entry->counts : entry->sections);
    g_auto(GStrv) names = g_strsplit(entry->elements, ",", 0), lines = g_strsplit(text, "\n", 0);
    g_autoptr(GPtrArray) elements = g_ptr_array_new_with_free_func(gst_object_unref);
    gboolean in_table = FALSE;
    guint rows = 0;

    for (char **name = names; *name; name++) {
        if (!have_element(*name))
            return;
        g_ptr_array_add(elements, gst_object_ref_sink(gst_element_factory_make(*name, NULL)));
        check_is_described(text, counts, elements->pdata[elements->len - 1]);
    }
    for (char **line = lines; *line; line++) {
        in_table = g_str_has_prefix(*line, "| Property |") || (in_table && **line == '|');
        rows += in_table;
        if (in_table)
            check_row(*line, elements);
    }
    g_assert_cmpuint(rows, >, 2);
}

static void every_element_has_an_entry(void)
{
    static const char *const plugins[] = { "mcfec", "mcsrtp" };
    guint listed = 0, registered = 0;

    if (!have_element("mcsrtpenc"))
        return;
    for (gsize i = 0; i < G_N_ELEMENTS(entries); i++)
        listed += 1 + (strchr(entries[i].elements, ',') != NULL);
    for (gsize i = 0; i < G_N_ELEMENTS(plugins); i++) {
        GList *features = gst_registry_get_feature_list_by_plugin(gst_registry_get(), plugins[i]);

        registered += g_list_length(features);
        gst_plugin_feature_list_free(features);
    }
    g_assert_cmpuint(listed, ==, registered);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    for (gsize i = 0; i < G_N_ELEMENTS(entries); i++) {
        g_autofree char *name = g_strconcat("/", entries[i].elements, NULL);

        g_test_add_data_func(name, &entries[i], check_entry);
    }
    ADD_TEST(every_element_has_an_entry);
    return rig_run();
}
