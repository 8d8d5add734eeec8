# Any image with Python 3.10 or newer, its venv module and a POSIX shell will do.
ARG BASE=python:3.12-slim

FROM ${BASE} AS build
RUN python3 -m venv /opt/h2swarm
COPY . /source
# With wheels in wheels/, no index is asked.
RUN if ls /source/wheels/*.whl >/dev/null 2>&1; then export PIP_NO_INDEX=1; fi \
 && /opt/h2swarm/bin/pip install --no-cache-dir --no-compile --find-links /source/wheels /source \
 && /opt/h2swarm/bin/pip uninstall --yes pip setuptools \
 && find /opt/h2swarm -type d -name tests -prune -exec rm -r {} + \
 && /opt/h2swarm/bin/python -m compileall -q -j 0 /opt/h2swarm/lib

FROM ${BASE}
COPY --from=build /opt/h2swarm /opt/h2swarm
# A new volume takes the owner of the folder that it covers.
RUN mkdir -m 700 /secret /journal && chown 7400:7400 /secret /journal
ENV PATH=/opt/h2swarm/bin:$PATH
USER 7400:7400
ENTRYPOINT ["h2swarm"]
CMD ["--help"]
