# The product. Build it from the repository's root: docker build -f docker/Dockerfile -t cose .
FROM python:3.12-slim
COPY pyproject.toml README.md LICENSE /source/
COPY cose_sparql /source/cose_sparql
COPY queries /source/queries
RUN pip install --no-cache-dir /source && rm -r /source && useradd --create-home cose \
    && install --directory --owner cose /data
USER cose
WORKDIR /data
ENTRYPOINT ["cose"]
