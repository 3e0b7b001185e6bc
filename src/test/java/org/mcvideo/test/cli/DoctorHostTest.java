package org.mcvideo.test.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.Connection;
import java.sql.DriverManager;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.mcvideo.cli.lab.LocalCluster;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;

/** What doctor finds on the server's own host: ports, addresses, certificates and the store. */
class DoctorHostTest extends DoctorLab {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

  private static int freePort() {
    return Programs.freePort("127.0.0.1");
  }

  private static Map<Path, Integer> contents(Path folder) throws IOException {
    Map<Path, Integer> hashes = new TreeMap<>();
    try (Stream<Path> files = Files.walk(folder)) {
      for (Path file : files.filter(Files::isRegularFile).toList()) {
        hashes.put(file, Arrays.hashCode(Files.readAllBytes(file)));
      }
    }
    return hashes;
  }

  @Test
  void theLabIsWellAndNothingIsCreated() {
    doctorOf(
            Needs.ROOT.resolve("config"),
            data(),
            "--sip-port",
            freePort(),
            "--http-port",
            freePort())
        .isWell()
        .has("ok", "SIP 127.0.0.1:", "free")
        .has("ok", "HTTP 127.0.0.1:", "free")
        .has("ok", "media", "at least 100 calls")
        .has("ok", "issuer", "lab key");
    assertThat(data()).doesNotExist();
  }

  @Test
  void portsOfThisRunningServerAreInOrderButNotForAnotherDataFolder() throws IOException {
    certificate(lab.config, "own", "IP:127.0.0.1", 90);
    useTls(lab.config.onPort(freePort()), freePort(), "own", "own");
    lab.config.with("<http port=\"" + freePort() + "\"/>");
    lab.start();

    doctor()
        .isWell()
        .has("ok", "SIP 127", "this server is running", "OPTIONS with 200")
        .has("ok", "SIP over TLS", "this server is running")
        .has("ok", "HTTP", "this server is running", "/healthz is ok")
        .has("ok", "SIP certificate", "for 127.0.0.1 expires on");
    doctorOf(lab.config.path, folder.resolve("other"))
        .hasErrors(3)
        .has("error", "HTTP", "a server with another data folder");
    certificate(lab.config, "own", "IP:127.0.0.1", 90);
    doctor().hasErrors(0).has("warning", "SIP over TLS", "another certificate", "ctl reload");
  }

  @Test
  void portsOfOtherProgramsAreNamedAlsoWhileTheServerRuns() throws IOException {
    lab.start();
    try (var udp = new DatagramSocket(freePort(), LOOPBACK);
        var tcp = new ServerSocket(0, 5, LOOPBACK)) {
      doctor("--sip-port", udp.getLocalPort(), "--http-port", tcp.getLocalPort(), "--timeout", 1)
          .hasErrors(2)
          .has("error", "SIP", "in use", "sport = :" + udp.getLocalPort(), "<listen>")
          .has("error", "HTTP", "in use", "<http>");
    }
  }

  @Test
  void onePortForTwoUsesIsAnError() {
    int port = freePort();
    doctor("--sip-port", port, "--http-port", port)
        .hasErrors(1)
        .has("error", "HTTP", "also uses this port for SIP");
  }

  /** Binding fails, so nothing is sent to these addresses. */
  @Test
  void addressesOfAnotherHostAreNamed() {
    doctor("--address", "192.0.2.1")
        .hasErrors(2)
        .has("error", "SIP 192.0.2.1", "no such address", "<listen>")
        .has("error", "media 192.0.2.1", "no such address", "<media>")
        .has("warning", "next hops and peers", "not tried");
  }

  @Test
  void advertisedAddressesThatMisleadAreNamed() {
    lab.config
        .edit("server.xml", "<listen ", "<listen advertise=\"192.0.2.1\" ")
        .edit("server.xml", "<address>", "<address advertise=\"127.0.0.9\">");

    doctor()
        .hasErrors(2)
        .has("warning", "advertised SIP address 192.0.2.1", "not an address of this host", "NAT")
        .has("error", "advertised media address 127.0.0.9", "does not reach the server")
        .has("error", "media", "SDP would name a loopback address");
  }

  @Test
  void aMediaRangeWithoutAFreeBlockIsAnError() throws IOException {
    try (var holder = new DatagramSocket(0, LOOPBACK)) {
      int first = holder.getLocalPort() / 2 * 2;
      doctor("--media-ports", first + "-" + (first + 5))
          .hasErrors(1)
          .has("error", "media", "no room for a call");
    }
  }

  @Test
  void certificatesOutsideTheirTimeAreNamed() {
    certificateFrom(lab.config, "old", "-10d");
    certificateFrom(lab.config, "early", "+10d");
    useTls(lab.config, 0, "old", "old");
    lab.config.with("<http port=\"0\"><tls certificate=\"early.pem\" key=\"early.key\"/></http>");

    doctor()
        .hasErrors(3)
        .has("error", "SIP certificate", "old.pem", "expired on", "Renew")
        .has("error", "SIP trust", "expired on")
        .has("error", "HTTP certificate", "not valid before", "clock");
  }

  @Test
  void aCertificateNearItsEndIsAWarningAndAWrongKeyAnError() {
    certificate(lab.config, "own", "DNS:mcvideo.example", 3);
    certificate(lab.config, "other", "DNS:mcvideo.example", 90);
    useTls(lab.config, 0, "own", "other");
    doctor().hasErrors(0).has("warning", "own.pem", "mcvideo.example expires soon");

    lab.config.edit("server.xml", "own.key", "other.key");
    doctor()
        .hasErrors(1)
        .has("error", "other.key is not the key of", "Install the key")
        .has("warning", "were not tried");
  }

  @Test
  void keysThatAreMissingOrDamagedAreNamed() throws IOException {
    lab.config.with("<security keys=\"keys\"/>");
    Files.setPosixFilePermissions(
        Files.writeString(lab.data(lab.config).resolve("storage.key"), "short"),
        PosixFilePermissions.fromString("rw-------"));

    doctor().hasErrors(2).has("error", "keys", "mcvideo keys").has("error", "32 octets, not 5");
  }

  @Test
  void aDataFolderThatCannotServeIsNamed() throws IOException {
    doctorOf(lab.config.path, lab.config.path.resolve("server.xml/data"))
        .has("error", "data folder", "server.xml is not a folder");

    Files.setPosixFilePermissions(
        Files.writeString(lab.data(lab.config).resolve("admin-token"), "short"),
        PosixFilePermissions.fromString("rw-r--r--"));
    doctor()
        .hasErrors(1)
        .has("error", "fewer than 16 characters")
        .has("warning", "admin-token is readable by every user", "chmod");
  }

  @Test
  void aStoreIsReadWithoutAChangeAfterAKillAndAfterAStop() throws Exception {
    Process server = lab.startProcess();
    lab.phone("alice", "fire-chat");
    doctor().isWell().has("ok", "SIP", "this server is running").has("ok", "database", "format");
    server.destroyForcibly().waitFor();
    Map<Path, Integer> killed = contents(data());
    assertThat(killed).containsKey(data().resolve("mcvideo.db-wal"));

    doctor().isWell().has("ok", "SIP", "free").has("ok", "database", "format");
    assertThat(contents(data())).isEqualTo(killed);

    sql("SELECT count(*) FROM audit");
    Map<Path, Integer> stopped = contents(data());
    assertThat(stopped).doesNotContainKey(data().resolve("mcvideo.db-wal"));
    doctor().isWell();
    assertThat(contents(data())).isEqualTo(stopped);
  }

  private void sql(String statement) throws Exception {
    try (Connection store =
        DriverManager.getConnection("jdbc:sqlite:" + lab.data(lab.config).resolve("mcvideo.db"))) {
      store.createStatement().execute(statement);
    }
  }

  @Test
  void aStoreThatIsTooNewOrDamagedIsNamed() throws Exception {
    sql("UPDATE flyway_schema_history SET version = '99' WHERE version = '1'");
    doctor().hasErrors(1).has("error", "database", "format 99", "newer mcvideo");

    sql("UPDATE flyway_schema_history SET version = '1' WHERE version = '99'");
    try (var file = new RandomAccessFile(data().resolve("mcvideo.db").toFile(), "rw")) {
      file.seek(5 * 4096);
      file.write(new byte[4096]);
    }
    doctor().hasErrors(1).has("error", "database", "damaged", "backup");

    Files.writeString(data().resolve("mcvideo.db"), "no database ".repeat(100));
    doctor().hasErrors(1).has("error", "database", "not a database", "backup");
  }

  @Test
  void aNodeAndEachFaultOfItsPostgresqlAreNamed() throws Exception {
    LocalCluster cluster = lab.newCluster("127.0.0.1", List.of("127.0.0.1"));
    doctor().hasErrors(0).has("ok", "database jdbc:postgresql", "will make its tables");
    try (Connection admin = cluster.postgres.database.source().getConnection()) {
      assertThat(admin.getMetaData().getTables(null, "public", null, null).next()).isFalse();
      for (String statement :
          List.of(
              "CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0",
              "CREATE DATABASE frozen",
              "ALTER DATABASE frozen SET default_transaction_read_only = on")) {
        admin.createStatement().execute(statement);
      }
    }
    cluster.start();
    doctor()
        .hasErrors(0)
        .has("ok", "database", "format")
        .has("ok", "cluster 127.0.0.1", "this server is running")
        .has("ok", "cluster certificate");
    cluster.nodes.get(0).kill();

    String good = lab.config.read("server.xml");
    Map.of("latin", "LATIN1", "frozen", "takes no writes", "none", "Create the database")
        .forEach(
            (name, cause) -> {
              lab.config.write("server.xml", good.replace("/postgres\"", "/" + name + "\""));
              doctor().hasErrors(1).has("error", "database", cause);
            });
    lab.config.write("server.xml", good).write("password", "not-the-password");
    assertThat(doctor().hasErrors(1).has("error", "database", "password-file").toString())
        .doesNotContain("not-the-password");
    cluster.postgres.stop();
    doctor().hasErrors(1).has("error", "database", "refused", "PostgreSQL runs");
  }
}
