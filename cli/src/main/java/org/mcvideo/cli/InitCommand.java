package org.mcvideo.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.mcvideo.cli.site.Template;
import org.mcvideo.sip.message.Syntax;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "init",
    sortOptions = false,
    description = "Writes a new configuration that trusts nobody and has no users.")
final class InitCommand implements Callable<Integer> {
  @Spec CommandSpec spec;

  @Parameters(paramLabel = "DIR", description = "A folder that is empty or does not exist.")
  Path folder;

  @Option(
      names = "--domain",
      required = true,
      paramLabel = "D",
      description = "The domain of users and groups, such as fire.example.org.")
  String domain = "";

  @Option(
      names = "--address",
      paramLabel = "IP",
      description = "This host's address for SIP and media (default: 127.0.0.1).")
  String address = "127.0.0.1";

  @Option(
      names = "--ims",
      paramLabel = "IP",
      description =
          "The S-CSCF, to be trusted and routed through (default: none; clients attach directly).")
  Optional<String> ims = Optional.empty();

  @Option(
      names = "--certificate",
      paramLabel = "PEM",
      description = "With --key, offers SIP over TLS on port 5061.")
  Optional<Path> certificate = Optional.empty();

  @Option(names = "--key", paramLabel = "PEM", description = "The certificate's key.")
  Optional<Path> key = Optional.empty();

  @Option(
      names = "--issuer",
      paramLabel = "URL",
      description =
          "Your identity management server (default: tokens come from the token command).")
  Optional<String> issuer = Optional.empty();

  @Option(
      names = "--jwks",
      paramLabel = "URL",
      description = "Its keys (default: found by OpenID discovery).")
  Optional<String> jwks = Optional.empty();

  @Override
  public Integer call() throws IOException {
    require(
        domain.matches("(?i)[a-z0-9-]{1,63}(\\.[a-z0-9-]{1,63}){0,20}"),
        "--domain takes a name such as fire.example.org");
    require(
        Stream.concat(Stream.of(address), ims.stream())
            .allMatch(text -> Syntax.ipLiteral(text).isPresent()),
        "--address and --ims take an IP address");
    require(
        certificate.isPresent() == key.isPresent() && (issuer.isPresent() || jwks.isEmpty()),
        "--certificate goes with --key, and --jwks needs --issuer");
    if (Files.exists(folder)
        && List.of(Objects.requireNonNullElse(folder.toFile().list(), new String[] {""})).size()
            > 0) {
      throw new IOException(folder + " exists and is not an empty folder");
    }
    String name = domain.toLowerCase(Locale.ROOT);
    String server = server(name);
    Files.createDirectories(folder.resolve("users"));
    Files.createDirectories(folder.resolve("groups"));
    Files.writeString(folder.resolve("server.xml"), server);
    Files.writeString(
        folder.resolve("service.xml"), new Template("service.xml").text("domain", name).fill());
    var config = new ConfigOption();
    config.folder = folder;
    try {
      config.load(spec.commandLine().getErr());
    } catch (IOException e) {
      for (String made : List.of("users", "groups", "server.xml", "service.xml")) {
        Files.delete(folder.resolve(made));
      }
      throw new IOException("nothing was written: " + e.getMessage(), e);
    }
    spec.commandLine()
        .getOut()
        .printf(
            "Wrote %1$s. Next:%n  mcvideo group add crew --config %1$s%n  mcvideo user add anna"
                + " --group crew --config %1$s%n  mcvideo serve --config %1$s%n",
            folder);
    return 0;
  }

  private void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new ParameterException(spec.commandLine(), otherwise);
    }
  }

  private String server(String name) throws IOException {
    String listen =
        "<listen address=\""
            + address
            + "\" port=\"5060\""
            + (certificate.isEmpty()
                ? "/>"
                : " tls-port=\"5061\"/>\n    <tls certificate=\""
                    + Template.escape(certificate.get().toAbsolutePath().toString())
                    + "\" key=\""
                    + Template.escape(key.orElseThrow().toAbsolutePath().toString())
                    + "\"/>");
    String access =
        ims.map(
                ip ->
                    "<ims>\n    <peer address=\""
                        + ip
                        + "\"/>\n    <next-hop>sip:"
                        + Syntax.host(Syntax.ipLiteral(ip).orElseThrow())
                        + "</next-hop>\n  </ims>")
            .orElse("<direct-clients/>");
    String withoutJwks = issuer.isPresent() ? "<discovery/>" : "<lab-key/>";
    return new Template("server.xml")
        .text("domain", name)
        .text("address", address)
        .markup("listen", listen)
        .markup("access", access)
        .text("issuer", issuer.orElse("https://idms." + name))
        .markup(
            "keys",
            jwks.isEmpty() ? withoutJwks : "<jwks>" + Template.escape(jwks.get()) + "</jwks>")
        .fill();
  }
}
