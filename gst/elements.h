/* The elements of this plugin. */
#pragma once

#include <gst/gst.h>

#define ELEMENT_AUTHOR "The gst-mcfec authors"

GType gst_rlc_fec_enc_get_type(void);
GType gst_rlc_fec_dec_get_type(void);
GType gst_block_fec_enc_get_type(void);
GType gst_block_fec_dec_get_type(void);
GType gst_mcfec_sink_get_type(void);
GType gst_mcfec_src_get_type(void);
GType gst_mbms_loss_sim_get_type(void);
