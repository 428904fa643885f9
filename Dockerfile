FROM python:3.11-slim-bookworm AS build

RUN python -m venv /opt/spreadlens
ENV PATH=/opt/spreadlens/bin:$PATH
WORKDIR /src
COPY requirements/runtime.lock requirements/
RUN pip install --no-cache-dir --no-deps --require-hashes -r requirements/runtime.lock
COPY . .
RUN pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm

RUN useradd --uid 10001 --create-home spreadlens \
    && install -d -o spreadlens /data /var/cache/spreadlens
COPY --from=build /opt/spreadlens /opt/spreadlens
ENV PATH=/opt/spreadlens/bin:$PATH \
    SPREADLENS_CACHE_DIR=/var/cache/spreadlens \
    SPREADLENS_DATA_DIR=/data
USER 10001
WORKDIR /home/spreadlens
RUN ["spreadlens", "compile"]

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["spreadlens", "health", "gateway"]
CMD ["spreadlens", "serve", "--host", "0.0.0.0"]
