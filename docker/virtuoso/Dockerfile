FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends virtuoso-opensource-7-bin virtuoso-opensource-7-common \
    && rm -r /var/lib/apt/lists/*
WORKDIR /database
COPY virtuoso.ini open-updates.sql ./
RUN virtuoso-t +configfile virtuoso.ini +wait \
    && isql-vt 127.0.0.1:1111 dba dba < open-updates.sql \
    && isql-vt 127.0.0.1:1111 dba dba exec="checkpoint;" \
    && rm -f virtuoso.lck
EXPOSE 8890
CMD ["virtuoso-t", "+configfile", "virtuoso.ini", "+foreground"]
