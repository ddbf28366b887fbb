"""Joins the server, whose Headset page asks, to the edge and the bridge, which do it."""
