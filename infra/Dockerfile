FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY schemas schemas
COPY services services
RUN python -m venv /opt/semsettle \
    && /opt/semsettle/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/semsettle /opt/semsettle
RUN useradd --create-home --uid 10001 semsettle
ENV PATH=/opt/semsettle/bin:$PATH PYTHONUNBUFFERED=1
USER semsettle
WORKDIR /home/semsettle
CMD ["semsettle", "--help"]
