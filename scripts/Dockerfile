# Built and run by scripts/test-in-docker. All the work is in scripts/test.
FROM debian:bookworm
COPY . /giraphy
WORKDIR /giraphy
RUN scripts/test --install-only
ENTRYPOINT ["scripts/test"]
