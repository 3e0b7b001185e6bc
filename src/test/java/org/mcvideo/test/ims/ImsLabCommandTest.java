package org.mcvideo.test.ims;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.cli.Main;
import org.mcvideo.cli.lab.ims.LocalImsCore;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;

/** The ims-lab command, and the client's options for it. */
class ImsLabCommandTest {
  @TempDir Path folder;

  @Test
  void aClientConnectsAsTheLabSaysAndASignalEndsEverything() throws Exception {
    Needs.require(LocalImsCore.isInstalled(), "the packages " + LocalImsCore.PACKAGES);
    Process lab = new ProcessBuilder(Programs.mcvideo("ims-lab")).redirectErrorStream(true).start();
    try {
      BufferedReader out = lab.inputReader();
      Path own = Path.of(Programs.awaitLine(out, "Passwords").replaceFirst(".*: ", ""));
      String bob = Programs.awaitLine(out, "./mcvideo client bob").strip();
      Programs.awaitLine(out, "The lab is ready");

      Process client =
          new ProcessBuilder(Programs.mcvideo(Stream.of(bob.split(" ")).skip(1).toArray()))
              .directory(folder.toFile())
              .redirectErrorStream(true)
              .start();
      try {
        Programs.awaitLine(client.inputReader(), "affiliated sip:fire-crew@mcvideo.example");
      } finally {
        Programs.stop(client);
      }

      List<ProcessHandle> proxies = lab.descendants().toList();
      assertThat(proxies).hasSizeGreaterThan(2);
      lab.toHandle().destroy();
      assertThat(lab.waitFor(30, TimeUnit.SECONDS)).isTrue();
      assertThat(lab.exitValue()).isZero();
      assertThat(own).doesNotExist();
      // A process that has ended, but that nobody has collected yet, has no command.
      assertThat(proxies).allMatch(proxy -> proxy.info().command().isEmpty());
    } finally {
      Programs.stop(lab);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "--private-identity=a@b, needs --password-file",
    "--preferred-identity=tel:+1, need --private-identity",
    "--password-file=FILE --private-identity=a, USER@DOMAIN",
    "--password-file=FILE --private-identity=a@b --public-identity=tel:+1, is a SIP URI",
    "--password-file=FILE --private-identity=a@b --preferred-identity=+1, sip: or tel: URI"
  })
  void theClientNamesWhatIsWrongWithItsIdentities(String options, String cause) throws IOException {
    Path file = Files.writeString(folder.resolve("secret"), "lab");
    String[] arguments =
        Stream.concat(
                Stream.of(
                    "client",
                    "bob",
                    "--config=" + Needs.ROOT.resolve("config"),
                    "--token-file=" + file),
                Stream.of(options.split(" ")).map(word -> word.replace("FILE", file.toString())))
            .toArray(String[]::new);
    var err = new StringWriter();
    assertThat(Main.run(new PrintWriter(err), new PrintWriter(err, true), arguments)).isEqualTo(2);
    assertThat(err.toString().lines().findFirst().orElseThrow()).contains(cause);
  }
}
