openapi: 3.1.0
info:
  title: recorder
  version: "1"
  description: |
    Cameras, footage, clips, events and holds of one recorder.

    Times in responses are RFC 3339 in UTC, to the millisecond. Later releases may add fields.
    With no user or token configured, no login is needed, but only requests to a loopback address
    on a loopback listener are served, and they may do everything.

    `x-permission` names what an operation needs. A viewer has `watch`, and a sensor only `post_events`. An operator has
    both, `download` and `hold`. An admin also has `pause`. A login with `cameras` gets 403 for any other camera, and lists leave those out.
servers:
  - url: /api/v1
security:
  - token: []
  - password: []
  - session: []

paths:
  /cameras:
    get:
      operationId: listCameras
      x-permission: watch
      summary: The configured cameras, then those that only have footage
      responses:
        "200":
          description: The cameras.
          content:
            application/json:
              schema:
                type: object
                required: [cameras, now]
                properties:
                  cameras: {type: array, items: {$ref: "#/components/schemas/Camera"}}
                  now: {$ref: "#/components/schemas/Time", description: The recorder's clock.}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}:
    get:
      operationId: getCamera
      x-permission: watch
      summary: One camera
      parameters:
        - $ref: "#/components/parameters/Camera"
      responses:
        "200":
          description: The camera.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Camera"}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/timeline:
    get:
      operationId: getTimeline
      x-permission: watch
      summary: Unbroken spans of footage, the gaps between them, and damage
      parameters:
        - $ref: "#/components/parameters/Camera"
        - {name: from, in: query, description: By default the oldest footage., schema: {$ref: "#/components/schemas/TypedTime"}}
        - {name: to, in: query, description: By default the newest footage., schema: {$ref: "#/components/schemas/TypedTime"}}
      responses:
        "200":
          description: Each list is in time order.
          content:
            application/json:
              schema:
                type: object
                required: [spans, gaps, damage, unreadable, elsewhere]
                properties:
                  spans: {type: array, items: {$ref: "#/components/schemas/Span"}}
                  gaps: {type: array, items: {$ref: "#/components/schemas/Gap"}}
                  damage: {type: array, items: {$ref: "#/components/schemas/Damage"}}
                  unreadable:
                    type: array
                    description: Folders, files and a backup that cannot be read, and may hide footage of the range.
                    items: {$ref: "#/components/schemas/Unreadable"}
                  elsewhere:
                    type: array
                    description: The stretches that are read from another place than the storage folder.
                    items:
                      type: object
                      required: [from, to, source]
                      properties:
                        from: {$ref: "#/components/schemas/Time"}
                        to: {$ref: "#/components/schemas/Time"}
                        source: {type: string, examples: [the backup]}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/clip:
    get:
      operationId: describeClip
      x-permission: watch
      summary: What clip.mp4 would hold
      description: Two descriptions are made at once. With `play`, the limits of playback apply instead.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - $ref: "#/components/parameters/From"
        - $ref: "#/components/parameters/To"
        - $ref: "#/components/parameters/Play"
        - $ref: "#/components/parameters/Subtitles"
      responses:
        "200":
          description: The clip's true range, size, gaps and changes.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Clip"}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/clip.mp4:
    get:
      operationId: getClip
      x-permission: download
      summary: A range of footage as one ordinary MP4
      description: |
        Four downloads run at once, each of a range of up to 6 hours. A client that takes more than 30 s over
        256 KiB, or more than 6 hours in all, is cut off and can resume with `Range` and `If-Range`.
        A request for several byte ranges gets the whole clip.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - $ref: "#/components/parameters/From"
        - $ref: "#/components/parameters/To"
        - $ref: "#/components/parameters/Play"
        - $ref: "#/components/parameters/Subtitles"
        - {name: Range, in: header, schema: {type: string}}
        - {name: If-Range, in: header, schema: {type: string}}
        - {name: If-None-Match, in: header, schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Video"}
        "206": {$ref: "#/components/responses/Video"}
        "304": {description: The clip still has the ETag in If-None-Match.}
        "416":
          description: The byte range is outside the clip.
          content:
            text/plain: {}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/evidence.zip:
    get:
      operationId: getEvidence
      x-permission: download
      summary: A clip with its manifest and signature
      description: |
        The archive holds NAME.mp4, the manifest NAME.mp4.json and, if a signing key is configured, NAME.mp4.json.sig.
        It counts among the downloads and has their limits, but cannot be resumed. If it cannot be finished, the connection
        is broken off. docs/evidence.md describes the manifest.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - $ref: "#/components/parameters/From"
        - $ref: "#/components/parameters/To"
        - $ref: "#/components/parameters/Subtitles"
      responses:
        "200":
          description: The archive, which is not compressed.
          headers:
            Content-Disposition: {required: true, description: A file name of the camera and the start., schema: {type: string}}
          content:
            application/zip: {}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/keyframe.mp4:
    get:
      operationId: getKeyframe
      x-permission: watch
      summary: One picture, as a silent MP4
      description: |
        The last keyframe at or before the time, which in a gap is the last one before the gap. It takes a place of playback.
        If the camera renews its picture gradually, the file also holds the hidden pictures that make this one whole.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - {name: at, in: query, description: By default now., schema: {$ref: "#/components/schemas/TypedTime"}}
        - {name: If-None-Match, in: header, schema: {type: string}}
        - {name: Range, in: header, schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Picture"}
        "206": {$ref: "#/components/responses/Picture"}
        "304": {description: The picture still has the ETag in If-None-Match.}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/activity:
    get:
      operationId: getActivity
      x-permission: watch
      summary: A camera's events in brief, for drawing a timeline
      description: Events of one kind make one mark if less than a 2,000th of the range lies between them.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - $ref: "#/components/parameters/From"
        - $ref: "#/components/parameters/To"
      responses:
        "200":
          description: The marks, by their start.
          content:
            application/json:
              schema:
                type: object
                required: [marks]
                properties:
                  marks:
                    type: array
                    items:
                      type: object
                      required: [kind, from, to]
                      properties:
                        kind: {$ref: "#/components/schemas/EventKind"}
                        from: {$ref: "#/components/schemas/Time"}
                        to: {$ref: "#/components/schemas/Time"}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/live.mp4:
    get:
      operationId: getLive
      x-permission: watch
      summary: What the camera is sending, as fragmented MP4 without end
      description: |
        It begins at the latest keyframe. A client that falls behind skips to a later one. The response ends if the video's format
        changes, the clock is set back, or the camera sends nothing for 2 minutes. A camera that is not connected gets 503,
        and one that is not recorded here 409. Up to 64 streams run at once.
      parameters:
        - $ref: "#/components/parameters/Camera"
      responses:
        "200": {$ref: "#/components/responses/Stream"}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/play.mp4:
    get:
      operationId: getPlayback
      x-permission: watch
      summary: Unbroken footage as fragmented MP4, which plays while it arrives
      description: It ends early at a gap or a change of format. It takes one of the eight places for playback.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - $ref: "#/components/parameters/From"
          description: The stream begins at the keyframe before this time or, in a gap, with the next footage.
        - name: length
          in: query
          description: The playing time from `from` on, to about a second. At most 5 minutes.
          schema: {type: string, default: 10s}
        - name: speed
          in: query
          description: Above 1, a time-lapse that is so many times faster, with up to eight keyframes a second and no sound.
          schema: {type: integer, minimum: 1, maximum: 1024, default: 1}
        - name: continues
          in: query
          description: Says that `from` is the end of an earlier response. This one then begins with the next picture, keyframe or not.
          schema: {type: boolean, default: false}
      responses:
        "200": {$ref: "#/components/responses/Stream"}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/events:
    get:
      operationId: listEvents
      x-permission: watch
      summary: What has happened in front of the camera
      description: The events that touch the range. A sub-stream has those of its camera.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - {name: from, in: query, description: By default the first event., schema: {$ref: "#/components/schemas/TypedTime"}}
        - {name: to, in: query, description: By default the last event., schema: {$ref: "#/components/schemas/TypedTime"}}
      responses:
        "200":
          description: The events, by their start.
          content:
            application/json:
              schema:
                type: object
                required: [events]
                properties:
                  events: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  unreadable:
                    type: array
                    description: Present if the backup may have more events and cannot be read.
                    items: {$ref: "#/components/schemas/Unreadable"}
                  next:
                    $ref: "#/components/schemas/Time"
                    description: |
                      Present if the list stops early, which it does at the end of the UTC day by which 4 MiB of events have been read.
                      Ask for the rest from this time. An event that crosses it is in both lists.
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addEvent
      x-permission: post_events
      summary: Report that something has happened
      description: |
        A login may post 100 events at once for a camera, and then 10 a second. A camera's events may take 16 MiB a day.
        An event lasts at most 24 hours, and begins at most 24 hours from now. One for a sub-stream goes to its camera.
      parameters:
        - $ref: "#/components/parameters/Camera"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [kind]
              additionalProperties: false
              properties:
                kind: {$ref: "#/components/schemas/EventKind"}
                from: {$ref: "#/components/schemas/TypedTime", description: By default now.}
                to: {$ref: "#/components/schemas/TypedTime", description: By default now.}
                note: {type: string, description: Any text of up to 200 bytes.}
      responses:
        "201":
          headers: {Recorder-Unreached: {$ref: "#/components/headers/Unreached"}}
          description: The event is on disk.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Event"}
        default: {$ref: "#/components/responses/Error"}

  /cameras/{camera}/pause:
    post:
      operationId: pauseCamera
      x-permission: pause
      summary: Disconnect a camera and its sub-streams
      description: |
        The pause replaces any other, and survives a restart. A sub-stream's own name gets 409.
        After 500 the pause is in force, and the recorder keeps trying to store it.
      parameters:
        - $ref: "#/components/parameters/Camera"
        - {name: until, in: query, description: When the pause ends. By default never., schema: {$ref: "#/components/schemas/TypedTime"}}
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                until: {$ref: "#/components/schemas/TypedTime", description: In place of the parameter.}
      responses:
        "200":
          headers: {Recorder-Unreached: {$ref: "#/components/headers/Unreached"}}
          description: The paused camera.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Camera"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: resumeCamera
      x-permission: pause
      summary: Lift a camera's pause, if it has one
      description: The camera's schedule still applies.
      parameters:
        - $ref: "#/components/parameters/Camera"
      responses:
        "204":
          description: The camera is not paused.
          headers: {Recorder-Unreached: {$ref: "#/components/headers/Unreached"}}
        default: {$ref: "#/components/responses/Error"}

  /events:
    get:
      operationId: searchEvents
      x-permission: watch
      summary: The events of several cameras that begin in a range
      parameters:
        - $ref: "#/components/parameters/EventCameras"
        - $ref: "#/components/parameters/EventKinds"
        - $ref: "#/components/parameters/EventsFrom"
        - $ref: "#/components/parameters/EventsTo"
        - {name: order, in: query, description: Which come first., schema: {type: string, enum: [newest, oldest], default: newest}}
        - name: limit
          in: query
          description: Events that begin at the same time as the last one are listed beyond the limit.
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
      responses:
        "200": {$ref: "#/components/responses/FoundEvents"}
        default: {$ref: "#/components/responses/Error"}

  /events/latest:
    get:
      operationId: listLatestEvents
      x-permission: watch
      summary: Of each camera, the last event that begins in a range
      parameters:
        - $ref: "#/components/parameters/EventCameras"
        - $ref: "#/components/parameters/EventKinds"
        - $ref: "#/components/parameters/EventsFrom"
        - $ref: "#/components/parameters/EventsTo"
      responses:
        "200": {$ref: "#/components/responses/FoundEvents"}
        default: {$ref: "#/components/responses/Error"}

  /holds:
    get:
      operationId: listHolds
      x-permission: watch
      summary: The ranges that are protected from retention
      parameters:
        - {name: camera, in: query, description: By default all cameras., schema: {type: string}}
      responses:
        "200":
          description: The holds, by the start of their range.
          content:
            application/json:
              schema:
                type: object
                required: [holds]
                properties:
                  holds: {type: array, items: {$ref: "#/components/schemas/Hold"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addHold
      x-permission: hold
      summary: Protect a range from retention
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [camera, from, to]
              additionalProperties: false
              properties:
                camera: {type: string}
                from: {$ref: "#/components/schemas/TypedTime"}
                to: {$ref: "#/components/schemas/TypedTime"}
                note: {type: string}
                expires: {$ref: "#/components/schemas/TypedTime", description: By default never.}
      responses:
        "201":
          headers: {Recorder-Unreached: {$ref: "#/components/headers/Unreached"}}
          description: The hold is in force.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Hold"}
        default: {$ref: "#/components/responses/Error"}

  /holds/{id}:
    delete:
      operationId: removeHold
      x-permission: hold
      summary: End a hold
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "204":
          description: The hold is gone.
          headers: {Recorder-Unreached: {$ref: "#/components/headers/Unreached"}}
        default: {$ref: "#/components/responses/Error"}

  /storage:
    get:
      operationId: getStorage
      x-permission: watch
      summary: Disk use, and the days of footage that the disk will hold
      responses:
        "200":
          description: The volume.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Storage"}
        default: {$ref: "#/components/responses/Error"}

  /time:
    get:
      operationId: readTime
      x-permission: watch
      summary: The moment that a typed time names
      parameters:
        - {name: text, in: query, required: true, schema: {$ref: "#/components/schemas/TypedTime"}}
        - {name: zone, in: query, description: The zone of a time that names none. By default the recorder's., schema: {type: string, examples: [Europe/Berlin]}}
      responses:
        "200":
          description: The moment.
          content:
            application/json:
              schema:
                type: object
                required: [at]
                properties:
                  at: {$ref: "#/components/schemas/Time"}
        default: {$ref: "#/components/responses/Error"}

  /session:
    get:
      operationId: getSession
      x-permission: watch
      summary: Who is asking, and what they may do
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: logIn
      x-permission: public
      summary: Exchange a password for a session cookie
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, password]
              additionalProperties: false
              properties:
                name: {type: string}
                password: {type: string, format: password}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: logOut
      x-permission: public
      summary: End the cookie's session
      security: []
      responses:
        "204":
          description: There is no session any more.
          headers: {Recorder-Unreached: {$ref: "#/components/headers/Unreached"}}
        default: {$ref: "#/components/responses/Error"}

  /openapi.yaml:
    get:
      operationId: getOpenAPI
      x-permission: watch
      summary: This file
      responses:
        "200":
          description: The description of the API.
          content:
            application/yaml: {}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Made by `recorder new-token`.}
    password: {type: http, scheme: basic, description: A configured user.}
    session:
      type: apiKey
      in: cookie
      name: recorder_session
      description: Set by POST /session. If the Host header has a port, the name ends in it, as in recorder_session_9780.

  headers:
    Unreached:
      description: The peers that could not be reached, and that will get the change when they are back.
      schema: {type: string, example: "shard 1, shard 2"}
  parameters:
    Camera: {name: camera, in: path, required: true, schema: {type: string}}
    From: {name: from, in: query, required: true, schema: {$ref: "#/components/schemas/TypedTime"}}
    To: {name: to, in: query, required: true, schema: {$ref: "#/components/schemas/TypedTime"}}
    Subtitles:
      name: subtitles
      in: query
      description: Adds a subtitle track with the time of day, in the recorder's zone.
      schema: {type: boolean, default: false}
    EventCameras: {name: camera, in: query, description: May be repeated. By default all of the login's., schema: {type: array, items: {type: string}}}
    EventKinds: {name: kind, in: query, description: May be repeated. By default all., schema: {type: array, items: {$ref: "#/components/schemas/EventKind"}}}
    EventsFrom: {name: from, in: query, description: By default the first event., schema: {$ref: "#/components/schemas/TypedTime"}}
    EventsTo: {name: to, in: query, description: By default now., schema: {$ref: "#/components/schemas/TypedTime"}}
    Play:
      name: play
      in: query
      description: |
        Marks the request as playback, which does not compete with downloads. Eight run at once, each of a range
        of up to 5 minutes and for at most 5 minutes. The clip is sent inline, not as an attachment, and needs only `watch`.
      schema: {type: boolean, default: false}

  responses:
    Error:
      description: |
        400 bad input; 401 no or wrong credentials; 403 the login lacks the permission or the camera, no login is configured
        and the request is not local, or another site tried to write; 404 no such camera, footage or hold; 409 the camera is
        not recorded here; 413 a body over 16 KiB; 415 a body that is not JSON; 429 too many failed logins or events;
        500 the disk failed; 503 too many requests for the disk at once, or the footage may lie in a place that cannot be read.
      headers:
        Retry-After: {description: Seconds to wait after 429 and 503., schema: {type: integer}}
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {type: string, description: The cause in plain words.}
    FoundEvents:
      description: The events.
      content:
        application/json:
          schema:
            type: object
            required: [events]
            properties:
              events:
                type: array
                items:
                  type: object
                  required: [camera, kind, from, to, source]
                  properties:
                    camera: {type: string}
                    kind: {$ref: "#/components/schemas/EventKind"}
                    from: {$ref: "#/components/schemas/Time"}
                    to: {$ref: "#/components/schemas/Time"}
                    source: {type: string}
                    note: {type: string}
              next:
                $ref: "#/components/schemas/Time"
                description: Present if the limit has left events out. Ask again with this as `to`, or with `order=oldest` as `from`.
              unreadable:
                type: array
                description: Present if the backup may have more events and cannot be read.
                items: {$ref: "#/components/schemas/Unreadable"}
    Picture:
      description: The file, or a byte range of it.
      headers:
        Cache-Control: {required: true, description: A browser may keep the picture for an hour once it can no longer change., schema: {type: string}}
        ETag: {required: true, description: The same for every time that gives this picture., schema: {type: string}}
        Recorder-At: {required: true, description: The time of the picture., schema: {$ref: "#/components/schemas/Time"}}
        Recorder-Codec: {required: true, schema: {type: string, examples: [H.264]}}
      content:
        video/mp4: {}
    Session:
      description: The caller.
      content:
        application/json:
          schema:
            type: object
            required: [role, may]
            properties:
              name: {type: string, description: The user's or token's name. Absent where no login is needed.}
              role: {type: string, enum: [sensor, viewer, operator, admin]}
              may: {type: array, description: The role's permissions., items: {type: string, enum: [watch, download, hold, post_events, pause]}}
              cameras: {type: array, description: The cameras to which the login is limited. Absent if it has all., items: {type: string}}
    Stream:
      description: Fragments of one track each, with no edit list. The video, if there is any, is track 1.
      headers:
        Recorder-Origin:
          required: true
          description: A sample's time of day is this plus its time in the stream, multiplied by `speed`.
          schema: {$ref: "#/components/schemas/Time"}
        Recorder-Video: {description: The video's codec., schema: {type: string, examples: [H.264]}}
        Recorder-Audio: {description: The sound's codec. Uncompressed sound is sent as FLAC., schema: {type: string, examples: [AAC]}}
      content:
        video/mp4: {}
    Video:
      description: The clip, or a byte range of it.
      headers:
        Content-Length: {required: true, schema: {type: integer}}
        Content-Disposition: {required: true, description: A file name of the camera and the start., schema: {type: string}}
        ETag: {required: true, description: Changes if the bytes do., schema: {type: string}}
        Link: {required: true, description: The description that lists the gaps and changes., schema: {type: string}}
        Recorder-From: {required: true, description: The true start., schema: {$ref: "#/components/schemas/Time"}}
        Recorder-To: {required: true, description: The true end., schema: {$ref: "#/components/schemas/Time"}}
        Recorder-Gaps: {required: true, description: The number of gaps., schema: {type: integer}}
        Recorder-Changes: {required: true, description: The number of changes., schema: {type: integer}}
      content:
        video/mp4: {}

  schemas:
    Time: {type: string, format: date-time, examples: ["2026-12-20T14:30:00.000Z"]}
    TypedTime:
      type: string
      description: RFC 3339, or anything that the command line takes. A time without a zone is in the recorder's.
      examples: ["2026-12-20T14:30:00Z", "2026-12-20 14:30", "-10m", "now"]
    Camera:
      type: object
      required: [name, state, bits_per_second, bytes]
      properties:
        name: {type: string}
        title: {type: string, description: Any text for people. Absent if none is configured.}
        substream_of: {type: string, description: The camera whose low-resolution stream this is.}
        state:
          type: string
          enum: [recording, not_recording, paused, off_schedule, archived]
          description: An archived camera has footage here but is not among those that this recorder records.
        problem: {type: string, description: Why it is not recording. Video that is mostly unreadable or cannot be stored is one cause.}
        sound_left_out: {type: string, description: Why sound that the camera offers is not recorded. Absent if audio is switched off.}
        recorded_by: {type: array, items: {type: integer}, description: "With peers, the shards that are recording it now."}
        event_source: {$ref: "#/components/schemas/EventSource"}
        last_error: {type: string, description: Why a connection last failed. It stays after recording resumes.}
        since: {$ref: "#/components/schemas/Time", description: When the stream last started or stopped.}
        idle_until: {$ref: "#/components/schemas/Time", description: When the pause ends by itself or the schedule next begins.}
        video: {$ref: "#/components/schemas/Video"}
        audio: {$ref: "#/components/schemas/Audio"}
        bits_per_second: {type: integer, format: int64}
        bytes: {type: integer, format: int64, description: Footage on disk.}
        oldest: {$ref: "#/components/schemas/Time", description: On disk or in the backup.}
        newest: {$ref: "#/components/schemas/Time"}
        max_age_seconds: {type: integer, format: int64, description: Absent if age is not limited.}
    Unreadable:
      type: object
      required: [text]
      properties:
        from: {type: string, format: date-time, description: Absent if there is no bound.}
        to: {type: string, format: date-time}
        text: {type: string}
    EventSource:
      type: object
      description: The ONVIF subscription of a camera that has one. None is held while the camera is paused or outside its schedule.
      required: [up, since]
      properties:
        up: {type: boolean, description: Whether events are being received.}
        since: {$ref: "#/components/schemas/Time", description: When that last changed.}
        problem: {type: string, description: Why they are not. Absent before the first failure and while the camera is idle.}
    Video:
      type: object
      required: [codec, width, height]
      properties:
        codec: {type: string, examples: [H.264, H.265]}
        width: {type: integer}
        height: {type: integer}
    Audio:
      type: object
      required: [codec, sample_rate, channels]
      properties:
        codec: {type: string, examples: [AAC, G.711 A-law]}
        sample_rate: {type: integer}
        channels: {type: integer}
    Span:
      type: object
      required: [from, to, bytes, segments]
      properties:
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        bytes: {type: integer, format: int64}
        segments: {type: integer}
    Gap:
      type: object
      required: [from, to, reason, text]
      properties:
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        reason: {type: string, description: Empty if not known., examples: [stalled, stopped]}
        text: {type: string, description: The reason in plain words., examples: [the camera stopped sending]}
    Damage:
      type: object
      description: Pictures or sound that recovery or `recorder verify --repair` has marked as not what was recorded. What can play is kept.
      required: [from, to]
      properties:
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
    Clip:
      type: object
      required: [from, to, duration_seconds, bytes, gaps, changes, cut]
      properties:
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        duration_seconds: {type: number, description: The playing time. Gaps take none.}
        bytes: {type: integer, format: int64}
        video: {$ref: "#/components/schemas/Video"}
        audio: {$ref: "#/components/schemas/Audio"}
        gaps: {type: array, items: {$ref: "#/components/schemas/Gap"}}
        changes:
          type: array
          description: Changes of resolution or codec, and damage.
          items:
            type: object
            required: [at, text]
            properties:
              at: {$ref: "#/components/schemas/Time"}
              text: {type: string}
        cut: {type: boolean, description: The clip ends early at a change of codec. Ask for the rest from `to`.}
    EventKind: {type: string, enum: [motion, person, vehicle, animal, doorbell, tamper, line_crossing, intrusion, other]}
    Event:
      type: object
      required: [kind, from, to, source]
      properties:
        kind: {$ref: "#/components/schemas/EventKind"}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time", description: The same as `from` for an event of one moment.}
        source: {type: string, description: "Who reported it. A posted event has `api`, and the login's name if there is one.", examples: [onvif, "api:door-sensor"]}
        note: {type: string}
    Hold:
      type: object
      required: [id, camera, from, to, note, created]
      properties:
        id: {type: string}
        camera: {type: string}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        note: {type: string}
        created: {$ref: "#/components/schemas/Time"}
        expires: {$ref: "#/components/schemas/Time", description: Absent if it never does.}
    Storage:
      type: object
      required: [total_bytes, free_bytes, footage_bytes, capacity_bytes, bits_per_second, problems, disks, waiting]
      properties:
        total_bytes: {type: integer, format: int64}
        free_bytes: {type: integer, format: int64}
        footage_bytes: {type: integer, format: int64}
        capacity_bytes: {type: integer, format: int64, description: What footage may grow to under min_free and the overall max_size.}
        bits_per_second: {type: integer, format: int64, description: All cameras together.}
        capacity_days:
          type: number
          description: |
            The days of footage that capacity_bytes holds at the present rate; max_age may delete it sooner.
            Absent while nothing is being recorded, and until the footage on disk has been counted.
        problems: {type: array, items: {type: string}}
        disks:
          type: array
          description: The disk of the storage folder, then each other on which a camera's folder lies. The sizes above are their sums.
          items:
            type: object
            required: [path, cameras, total_bytes, free_bytes, footage_bytes, capacity_bytes]
            properties:
              path: {type: string}
              cameras: {type: array, items: {type: string}}
              total_bytes: {type: integer, format: int64}
              free_bytes: {type: integer, format: int64}
              footage_bytes: {type: integer, format: int64}
              capacity_bytes: {type: integer, format: int64, description: What footage may grow to under min_free.}
        waiting:
          type: array
          description: What changed limits will delete at waiting_until.
          items:
            type: object
            required: [camera, reason, from, to, bytes]
            properties:
              camera: {type: string}
              reason: {type: string, enum: [max_age, quiet, not_backed_up, max_size, min_free]}
              from: {type: string, format: date-time}
              to: {type: string, format: date-time}
              bytes: {type: integer, format: int64}
        waiting_until: {type: string, format: date-time}
        peers:
          type: array
          description: The other shards, whose problems are among problems too. All other figures are those of the shard that answers.
          items:
            type: object
            required: [shard]
            properties:
              shard: {type: integer}
              problem: {type: string, description: Why it cannot be reached. Absent if it can.}
        backup:
          type: object
          description: Present if there is a backup. What is wrong with it is among the problems.
          required: [backlog_segments, backlog_bytes]
          properties:
            backlog_segments: {type: integer, description: Closed segments that are yet to be sent.}
            backlog_bytes: {type: integer, format: int64}
            last_success: {$ref: "#/components/schemas/Time", description: When something last arrived since the recorder started.}
