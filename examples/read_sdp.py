#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Lists the flows of an SDP file, with libmcfec-session. Usage: read_sdp.py FILE"""
import sys
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
gi.require_version("McfecSession", "0")
from gi.repository import GLib, Gst, McfecSession  # noqa: E402

if len(sys.argv) != 2:
    sys.exit(__doc__)
Gst.init(None)
try:
    session = McfecSession.Session.parse(Path(sys.argv[1]).read_bytes(),
                                         McfecSession.ParseFlags.DEFAULT)
except GLib.Error as error:
    sys.exit(error.message)

for warning in session.warnings:
    print("warning:", warning)
for flow in session.sources:
    if flow.fault:
        continue
    name = flow.caps.get_structure(0).get_string("encoding-name") if flow.caps else "data"
    print(f"{name} to {flow.endpoint.address} port {flow.endpoint.port}")
    for repair in flow.repairs:
        print(f"  repaired within {repair.window_ms} ms by FEC Encoding ID {repair.encoding_id}")
