FROM mambaorg/micromamba:2
RUN micromamba install --yes --name base --channel conda-forge virtuoso-opensource=7.2.16 \
    && micromamba clean --all --yes
ENV PATH=/opt/conda/bin:$PATH
USER root
WORKDIR /database
COPY virtuoso.ini open-updates.sql ./
RUN virtuoso-t +configfile virtuoso.ini +wait \
    && isql 127.0.0.1:1111 dba dba < open-updates.sql \
    && isql 127.0.0.1:1111 dba dba exec="checkpoint;" \
    && rm -f virtuoso.lck
EXPOSE 8890
CMD ["virtuoso-t", "+configfile", "virtuoso.ini", "+foreground"]
