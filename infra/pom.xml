<?xml version="1.0" encoding="UTF-8"?>
<!-- Builds nothing: it names the jars of the Kafka broker that runs where there is no Docker. -->
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>semsettle</groupId>
  <artifactId>broker</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>4.0.2</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
