<?xml version="1.0" encoding="UTF-8"?>
<gresources>
  <gresource prefix="/">
    <file>gateway.openapi.json</file>
  </gresource>
</gresources>
