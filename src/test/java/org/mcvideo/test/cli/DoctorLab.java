package org.mcvideo.test.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.mcvideo.cli.Main;
import org.mcvideo.test.support.ConfigFolder;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;

/** Runs "mcvideo doctor" on the lab's configuration, while the lab's servers go on answering. */
abstract class DoctorLab extends LabTest {
  /** Each finding is on one line here, with its remedy. */
  record Report(int status, List<String> findings) {
    Report has(String level, String... parts) {
      assertThat(findings)
          .as("a finding \"%s\" with %s", level, List.of(parts))
          .anyMatch(line -> line.startsWith(level) && Stream.of(parts).allMatch(line::contains));
      return this;
    }

    Report hasErrors(int count) {
      assertThat(findings)
          .as(toString())
          .filteredOn(line -> line.startsWith("error"))
          .hasSize(count);
      assertThat(status).as(toString()).isEqualTo(count == 0 ? 0 : 1);
      return this;
    }

    Report isWell() {
      assertThat(findings).endsWith("All is well.");
      return hasErrors(0);
    }
  }

  /** That fixture has a warning on purpose. */
  @BeforeEach
  void removeSpecialCases() throws IOException {
    Files.delete(lab.config.path.resolve("groups/special-cases.xml"));
  }

  Path data() {
    return folder.resolve("config-data");
  }

  Report doctor(Object... options) {
    return doctorOf(lab.config.path, data(), options);
  }

  Report doctorOf(Path config, Path data, Object... options) {
    var text = new StringWriter();
    var out = new PrintWriter(text);
    String[] words =
        Stream.concat(Stream.of("doctor", "--config", config, "--data", data), Stream.of(options))
            .map(String::valueOf)
            .toArray(String[]::new);
    var status = CompletableFuture.supplyAsync(() -> Main.run(out, out, words));
    return new Report(
        lab.await(text::toString, () -> Optional.ofNullable(status.getNow(null))),
        text.toString().replaceAll("\\R {9}", " ").lines().toList());
  }

  /** Writes NAME.pem and NAME.key, signed by themselves, into a configuration folder. */
  static void certificate(ConfigFolder in, String name, String alternativeName, int days) {
    Programs.output(
        Needs.program("openssl"),
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-days",
        days,
        "-subj",
        "/CN=" + name,
        "-addext",
        "subjectAltName=" + alternativeName,
        "-keyout",
        in.path.resolve(name + ".key"),
        "-out",
        in.path.resolve(name + ".pem"));
  }

  /** The same, valid for one day from an offset such as -10d. OpenSSL 3.0 cannot backdate. */
  static void certificateFrom(ConfigFolder in, String name, String offset) {
    Path store = in.path.resolve(name + ".p12");
    Programs.output(
        Path.of(System.getProperty("java.home"), "bin", "keytool"),
        "-J-XX:TieredStopAtLevel=1",
        "-genkeypair",
        "-keyalg",
        "EC",
        "-dname",
        "CN=" + name,
        "-ext",
        "san=ip:127.0.0.1",
        "-startdate",
        offset,
        "-validity",
        1,
        "-keystore",
        store,
        "-storepass",
        "for-this-test");
    String both =
        Programs.output(
            Needs.program("openssl"),
            "pkcs12",
            "-in",
            store,
            "-nodes",
            "-passin",
            "pass:for-this-test");
    in.write(name + ".pem", both).write(name + ".key", both);
  }

  static void useTls(ConfigFolder config, int port, String name, String trusted) {
    config.edit(
        "server.xml",
        "\"/>\n  </sip>",
        "\" tls-port=\"%d\"/><tls certificate=\"%s.pem\" key=\"%2$s.key\" trust=\"%s.pem\"/></sip>"
            .formatted(port, name, trusted));
  }
}
