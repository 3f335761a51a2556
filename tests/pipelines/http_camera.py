# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: http_camera.py PORT SECONDS PIPELINE

Stands for an IP camera: serves a live pipeline on loopback, and drops each connection in time.
"""

import http.server
import subprocess
import sys

PORT, SECONDS, PIPELINE = sys.argv[1:]


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        is_multipart = "multipart" in PIPELINE
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame"
                         if is_multipart else "video/mp2t")
        self.end_headers()
        launch = f"timeout {SECONDS} gst-launch-1.0 -q {PIPELINE} ! fdsink"
        subprocess.run(launch.split(), stdout=self.connection, stderr=subprocess.DEVNULL)


with http.server.ThreadingHTTPServer(("127.0.0.1", int(PORT)), Handler) as server:
    print("Serving", flush=True)
    server.serve_forever()
