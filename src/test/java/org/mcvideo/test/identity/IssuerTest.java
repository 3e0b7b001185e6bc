package org.mcvideo.test.identity;

import static org.mcvideo.test.support.Texts.outcome;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.mcvideo.cli.Main;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Phone;
import org.mcvideo.test.support.Programs;

/** A lab with a mock identity server, whose tokens go by the lab's clock. */
abstract class IssuerTest extends LabTest {
  MockIssuer issuer;
  private Phone alice;

  @BeforeEach
  void openIssuer() throws IOException {
    issuer = new MockIssuer(lab.loops::now, Optional.empty());
  }

  @AfterEach
  void closeIssuer() {
    issuer.close();
  }

  void useKeys(String element) {
    useKeys(issuer.url, element);
  }

  void useKeys(String url, String element) {
    String tokens =
        "<tokens issuer=\"%s\" audience=\"mcvideo\">%s</tokens>".formatted(url, element);
    lab.config.write(
        "server.xml",
        lab.config.read("server.xml").replaceFirst("(?s)<tokens .*</tokens>", tokens));
  }

  void useJwksUrl() {
    useKeys("<jwks>" + issuer.url + "/keys</jwks>");
  }

  /** The outcome of a REGISTER with this token. */
  String register(String token) {
    alice = alice == null ? lab.newPhone("alice") : alice;
    return outcome(alice.register(token, 600));
  }

  void await(String what, BooleanSupplier condition) {
    lab.await(() -> what, () -> Optional.of(true).filter(ignored -> condition.getAsBoolean()));
  }

  /** Runs a command in this process, with the lab's folders. */
  Programs.Result mcvideo(Object... arguments) throws IOException {
    var out = new StringWriter();
    var err = new StringWriter();
    String[] words =
        Stream.concat(
                Stream.of(arguments),
                Stream.of("--config", lab.config.path, "--data", lab.data(lab.config)))
            .map(String::valueOf)
            .toArray(String[]::new);
    int status = Main.run(new PrintWriter(out, true), new PrintWriter(err, true), words);
    return new Programs.Result(status, out.toString(), err.toString());
  }
}
