# One image for the server, the workers and the client. Build it from the project's root:
#   docker build -f deploy/Dockerfile -t tspmp .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/tspmp && /opt/tspmp/bin/pip install --no-cache-dir "/source[parquet]"

FROM python:3.12-slim
COPY --from=build /opt/tspmp /opt/tspmp
RUN useradd --uid 10001 --create-home tspmp && install -d -o tspmp -g tspmp /data
USER 10001
WORKDIR /home/tspmp
ENV PATH=/opt/tspmp/bin:$PATH TSPMP_HOME=/data NUMBA_CACHE_DIR=/home/tspmp/kernels

# The kernels are compiled for the building machine's processor, unless these name another.
# A container then needs both as variables, with the same values, even an empty one.
ARG NUMBA_CPU_NAME
ARG NUMBA_CPU_FEATURES
RUN ["tspmp", "compile"]

ENTRYPOINT ["tspmp"]
CMD ["worker", "--wait-for-server"]
