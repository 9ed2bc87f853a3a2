# Build from the repository's root: docker build -f docker/Dockerfile -t wearwatch .
FROM python:3.11-slim-bookworm AS build
COPY pyproject.toml constraints.txt README.md /source/
COPY agents /source/agents
COPY api /source/api
COPY cli /source/cli
COPY monitor /source/monitor
COPY quality /source/quality
COPY streams /source/streams
RUN python -m venv /opt/wearwatch \
    && /opt/wearwatch/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim-bookworm
COPY --from=build /opt/wearwatch /opt/wearwatch
RUN useradd --create-home --uid 10001 wearwatch \
    && install -d -o wearwatch -g wearwatch /trial/data
# The compiled kernels are kept with the data, so that only the first start waits for them.
ENV PATH=/opt/wearwatch/bin:$PATH NUMBA_CACHE_DIR=/trial/data/kernels
USER wearwatch
WORKDIR /trial
VOLUME /trial/data
EXPOSE 1883 8501
ENTRYPOINT ["wearwatch"]
CMD ["run", "trial.toml"]
