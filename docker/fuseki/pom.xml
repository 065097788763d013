<?xml version="1.0" encoding="UTF-8"?>
<!-- Names the Fuseki jars, for the image and for the test launcher alike. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>cose</groupId>
  <artifactId>fuseki-class-path</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.apache.jena</groupId>
      <artifactId>jena-fuseki-main</artifactId>
      <!-- The last release that runs on Java 17. -->
      <version>5.6.0</version>
    </dependency>
    <!-- Fuseki's command line needs a logger, and leaves it to its user to bring one. -->
    <dependency>
      <groupId>org.apache.logging.log4j</groupId>
      <artifactId>log4j-slf4j2-impl</artifactId>
      <version>2.25.2</version>
    </dependency>
  </dependencies>
</project>
