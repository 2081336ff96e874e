# The compiler runs on the builder's own platform, so building for another needs no emulation.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY cmd cmd
COPY internal internal
COPY pkg pkg
COPY scripts/licenses scripts/licenses
ARG TARGETARCH
ARG VERSION
RUN CGO_ENABLED=0 GOOS=linux GOARCH=$TARGETARCH go build -trimpath -o /out/recorder \
      -ldflags "-s -w -X github.com/recorder/recorder/internal/version.release=$VERSION" ./cmd/recorder \
    && GOOS=linux GOARCH=$TARGETARCH scripts/licenses >/out/copyright \
    && mkdir -p /out/lib/recorder

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/recorder /usr/bin/recorder
COPY --from=build /out/copyright /usr/share/doc/recorder/copyright
COPY --from=build --chown=65532:65532 /out/lib /var/lib
USER 65532:65532
VOLUME /var/lib/recorder
EXPOSE 9780
ENTRYPOINT ["/usr/bin/recorder"]
CMD ["run", "--config", "/etc/recorder/config.toml"]
