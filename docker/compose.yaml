# Servers for the tests. Anyone who can reach them can write to them, so they listen on loopback.
services:
  virtuoso:
    build: virtuoso
    ports: ["127.0.0.1:8890:8890"]
  fuseki:
    build: fuseki
    ports: ["127.0.0.1:3030:3030"]
