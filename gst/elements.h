/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The elements of this plugin. */
#pragma once

#include <gst/gst.h>

#define ELEMENT_AUTHOR "The gst-mcfec authors"

GST_ELEMENT_REGISTER_DECLARE(mcfecenc)
GST_ELEMENT_REGISTER_DECLARE(mcfecdec)
GST_ELEMENT_REGISTER_DECLARE(rlcfecenc)
GST_ELEMENT_REGISTER_DECLARE(rlcfecdec)
GST_ELEMENT_REGISTER_DECLARE(blockfecenc)
GST_ELEMENT_REGISTER_DECLARE(blockfecdec)
GST_ELEMENT_REGISTER_DECLARE(mcfecplayout)
GST_ELEMENT_REGISTER_DECLARE(mcfecsend)
GST_ELEMENT_REGISTER_DECLARE(mcfecrecv)
GST_ELEMENT_REGISTER_DECLARE(mcfecsink)
GST_ELEMENT_REGISTER_DECLARE(mcfecsrc)
GST_ELEMENT_REGISTER_DECLARE(mbmslosssim)

GType gst_mcfec_enc_get_type(void);
GType gst_mcfec_dec_get_type(void);
GType gst_rlc_fec_enc_get_type(void);
GType gst_rlc_fec_dec_get_type(void);
GType gst_block_fec_enc_get_type(void);
GType gst_block_fec_dec_get_type(void);
GType gst_mcfec_playout_get_type(void);
GType gst_mcfec_send_get_type(void);
GType gst_mcfec_recv_get_type(void);
GType gst_mcfec_sink_get_type(void);
GType gst_mcfec_src_get_type(void);
GType gst_mbms_loss_sim_get_type(void);
