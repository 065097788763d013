<!-- The jars of GraphDB's embedded engine. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>cose-sparql</groupId>
  <artifactId>graphdb</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>com.ontotext.graphdb</groupId>
      <artifactId>graphdb-runtime</artifactId>
      <version>10.8.12</version>
    </dependency>
  </dependencies>
</project>
