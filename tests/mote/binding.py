"""The C node behind the methods of an `AnchorAgent`."""

import ctypes as c
import hmac

import wsn_localize as wsn

OK, BAD_SETTINGS, BAD_NUMBER, BAD_TIME, BAD_ID, BAD_CHECK, BAD_FRAME, PASSED_OVER, NO_ROOM = range(
    0, -9, -1
)
MAC = c.CFUNCTYPE(None, c.c_char_p, c.c_void_p, c.c_void_p, c.c_size_t, c.c_void_p)


@MAC
def sha256(key, context, content, size, mac):
    message = c.string_at(context, 72) + c.string_at(content, size)
    c.memmove(mac, hmac.digest(bytes.fromhex(key.decode()), message, "sha256"), 8)


class Settings(c.Structure):
    _fields_ = (
        ("area", c.c_double * 4),
        *((name, c.c_double) for name in ("max_speed", "clock_error", "period")),
        ("max_frame", c.c_size_t),
        ("lifetime", c.c_double),
        ("mac", MAC),
        ("key", c.c_char_p),
    )

    @classmethod
    def of(cls, settings):
        times = settings.max_speed, settings.clock_error, settings.period
        key = (sha256, settings.key.hex().encode()) if settings.key else ()
        area = (*settings.area.min, *settings.area.max)
        return cls(area, *times, settings.max_frame or 0, settings.lifetime, *key)


class Mote:
    def __init__(self, library, address, position, settings, position_error=0.0):
        self._library, self.settings = library, settings
        self._memory = (c.c_double * 1024)()
        self._given = settings if isinstance(settings, Settings) else Settings.of(settings)
        self.started = self.call(
            "init", c.byref(self._given), c.c_uint64(address), *position, position_error
        )

    def call(self, name, *arguments, result=c.c_int):
        """Plain numbers are passed as doubles."""
        function = getattr(self._library, f"wsn_mote_{name}")
        function.restype = result
        passed = [c.c_double(x) if hasattr(x, "real") else x for x in arguments]
        return function(self._memory, *passed)

    def observe(self, target, rows):
        statuses = []
        for row in rows:
            for kind, keys in {
                "range": ("range", "range_error"),
                "max_range": ("max_range",),
                "bearing": ("bearing_deg", "bearing_error_deg"),
            }.items():
                if keys[0] in row:
                    values = (row[key] for key in ("time", *keys))
                    statuses.append(self.call(f"observe_{kind}", target.encode(), *values))
        return statuses

    def receive(self, frame):
        return self.call("receive", frame, c.c_size_t(len(frame)))

    def broadcast(self, now):
        frames, buffer = [], c.create_string_buffer(400)
        while size := self.call("broadcast", now, buffer, c.c_size_t(400), result=c.c_size_t):
            frames.append(buffer.raw[:size])
        return frames

    def box(self, target, now):
        sides = (c.c_double * 4)()
        found = self.call("box", target.encode(), now, sides, result=c.c_bool)
        return wsn.Box(tuple(sides[:2]), tuple(sides[2:])) if found else None

    def best(self, target, now):
        point = (c.c_double * 2)()
        found = self.call("best", target.encode(), now, point, result=c.c_bool)
        return tuple(point) if found else None
