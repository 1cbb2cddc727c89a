# Build from the project's root: docker build -f docker/Dockerfile -t graphreel .
FROM python:3.12-slim
COPY pyproject.toml README.md LICENSE /source/
COPY graphreel /source/graphreel
RUN pip install --no-cache-dir "/source[all,dask]" && rm -r /source \
    && useradd --create-home graphreel && install -d -o graphreel /data
USER graphreel
WORKDIR /data
ENV NUMBA_CACHE_DIR=/home/graphreel/.cache/numba
# Compile the generators now, so that a container starts at full speed.
RUN for preset in $(graphreel presets | cut -d' ' -f1); do \
      graphreel generate "$preset" --scale 0.2 -o - > /dev/null || exit 1; \
    done
ENTRYPOINT ["graphreel"]
CMD ["--help"]
