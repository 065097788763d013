FROM maven:3-eclipse-temurin-17 AS jars
COPY pom.xml /
RUN mvn --quiet --batch-mode --file /pom.xml dependency:copy-dependencies -DoutputDirectory=/jars

FROM eclipse-temurin:17-jre
COPY --from=jars /jars /jars
EXPOSE 3030
CMD ["java", "-cp", "/jars/*", "org.apache.jena.fuseki.main.cmds.FusekiMainCmd", "--quiet", "--port=3030", "--update", "--mem", "/ds"]
