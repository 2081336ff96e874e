"""Serves clips with GStreamer's RTSP server, on loopback, until standard input closes.

The argument is a JSON object: "mounts" maps paths to pipelines, and "user" and "password" give the login.
Every session plays its clip from the start. One line of JSON on standard output gives a port per login method.
"""
import json
import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer


def make_auth(method, user, password):
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    auth = GstRtspServer.RTSPAuth()
    if method == "basic":
        auth.set_supported_methods(GstRtsp.RTSPAuthMethod.BASIC)
        auth.add_basic(GstRtspServer.RTSPAuth.make_basic(user, password), token)
    else:
        auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
        auth.add_digest(user, password, token)
    return auth


def make_factory(pipeline):
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {pipeline} )")
    permissions = GstRtspServer.RTSPPermissions()
    permissions.add_permission_for_role("viewer", "media.factory.access", True)
    permissions.add_permission_for_role("viewer", "media.factory.construct", True)
    factory.set_permissions(permissions)
    return factory


def make_server(method, settings):
    server = GstRtspServer.RTSPServer()
    server.set_address("127.0.0.1")
    server.set_service("0")
    server.set_backlog(128)
    server.get_thread_pool().set_max_threads(-1)  # or one client's set-up holds up the rest
    if method != "none":
        server.set_auth(make_auth(method, settings["user"], settings["password"]))
    for path, pipeline in settings["mounts"].items():
        server.get_mount_points().add_factory(path, make_factory(pipeline))
    server.attach(None)
    return server


def main():
    Gst.init(None)
    settings = json.loads(sys.argv[1])
    servers = {method: make_server(method, settings) for method in ("none", "basic", "digest")}
    print(json.dumps({method: server.get_bound_port() for method, server in servers.items()}), flush=True)
    loop = GLib.MainLoop()
    GLib.io_add_watch(sys.stdin.fileno(), GLib.PRIORITY_DEFAULT, GLib.IO_IN | GLib.IO_HUP, lambda *_: loop.quit())
    loop.run()


main()
