package org.mcvideo.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.PrintWriter;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.mcvideo.client.login.OpenIdLogin;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.auth.Objection;
import org.mcvideo.server.auth.TokenExplanation;
import org.mcvideo.server.config.Configuration;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "token",
    description = "Prints an access token, made with the lab key or from a login; or explains one.")
final class TokenCommand implements Callable<Integer> {
  private static final int LONGEST_INPUT = 1 << 20;

  @Spec CommandSpec spec;
  @Mixin ConfigOption config;
  @Mixin DataOption data;
  @Mixin LoginOptions login;

  @Option(
      names = "--lifetime",
      paramLabel = "SECONDS",
      description = "How long it is valid (default: a day).")
  int lifetime = 86_400;

  @Option(
      names = "--explain",
      description = "Say why the server would refuse a token, or for whom and how long it is good.")
  boolean explain;

  @Parameters(
      arity = "0..1",
      paramLabel = "MCVIDEO-ID",
      description =
          "A URI, or a bare name in the service's domain. With --explain, the token (default:"
              + " standard input).")
  Optional<String> argument = Optional.empty();

  @Override
  public Integer call() throws IOException {
    PrintWriter err = spec.commandLine().getErr();
    if (login.isWanted()) {
      return logIn(config.load(err));
    }
    if (explain) {
      String token = givenToken();
      return explain(token, config.load(err));
    }
    String user =
        argument.orElseThrow(
            () ->
                new ParameterException(
                    spec.commandLine(), "Missing required parameter: 'MCVIDEO-ID'"));
    if (lifetime < 1) {
      throw new ParameterException(spec.commandLine(), "--lifetime takes a positive number");
    }
    Configuration loaded = config.load(err);
    String id = Names.uri(user, loaded);
    if (loaded.user(id).isEmpty()) {
      err.println(
          "warning: "
              + Printable.of(id)
              + " has no enabled profile, so the server will refuse this token");
    }
    spec.commandLine().getOut().println(data.labToken(loaded, id, Duration.ofSeconds(lifetime)));
    return 0;
  }

  private int logIn(Configuration loaded) throws IOException {
    Optional<String> id =
        argument.isPresent() ? Optional.of(Names.uri(argument.get(), loaded)) : Optional.empty();
    try (OpenIdLogin session = login.open(loaded, id)) {
      String token = LoginOptions.firstToken(session);
      if (explain) {
        return explain(token, loaded);
      }
      spec.commandLine().getOut().println(token);
      return 0;
    }
  }

  private String givenToken() throws IOException {
    String text =
        argument.isEmpty() || argument.get().equals("-")
            ? new String(System.in.readNBytes(LONGEST_INPUT), UTF_8)
            : argument.get();
    if (text.isBlank()) {
      throw new ParameterException(
          spec.commandLine(), "--explain takes a token, as an argument or on standard input");
    }
    return text.replace("\uFEFF", "").strip();
  }

  private int explain(String token, Configuration loaded) throws IOException {
    Instant now = Instant.now();
    var explanation = TokenExplanation.of(token, loaded, data.folder, now);
    PrintWriter out = spec.commandLine().getOut();
    List<Objection> objections = explanation.objections();
    out.println(
        explanation
            .grant()
            .map(
                grant ->
                    "accepted for %s until %s, which is in %d s"
                        .formatted(
                            Printable.of(grant.mcvideoId()),
                            grant.expiry(),
                            Duration.between(now, grant.expiry()).toSeconds()))
            .orElse(
                objections.stream().allMatch(Objection::temporary)
                    ? "refused for now, with 500 and Retry-After:"
                    : "refused, with 403 and warning 101:"));
    objections.forEach(objection -> out.println("- " + objection));
    explanation.notes().forEach(note -> out.println("note: " + note));
    return objections.isEmpty() ? 0 : 1;
  }
}
