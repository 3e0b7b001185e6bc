package org.mcvideo.cli;

import java.io.IOException;
import java.io.PrintWriter;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.Certificate;
import java.time.InstantSource;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import org.mcvideo.client.TokenSource;
import org.mcvideo.client.login.Authenticator;
import org.mcvideo.client.login.BrowserLogin;
import org.mcvideo.client.login.FormLogin;
import org.mcvideo.client.login.LoginSettings;
import org.mcvideo.client.login.OpenIdLogin;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.WebClient;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** The options for logging in at an identity server. */
final class LoginOptions {
  @Spec(Spec.Target.MIXEE)
  CommandSpec spec;

  @Option(names = "--login", description = "Log in at the identity server, with a browser.")
  boolean browser;

  @Option(
      names = "--login-name",
      paramLabel = "NAME",
      description = "Log in without a browser, as this user of the identity server.")
  Optional<String> name = Optional.empty();

  @Option(
      names = "--login-password-file",
      paramLabel = "FILE",
      description = "That user's password.")
  Optional<Path> passwordFile = Optional.empty();

  @Option(
      names = "--issuer",
      paramLabel = "URL",
      description = "The identity server (default: the issuer in server.xml).")
  Optional<String> issuer = Optional.empty();

  @Option(
      names = "--issuer-trust",
      paramLabel = "PEM",
      description = "The authority of its TLS certificate (default: as in server.xml).")
  Optional<Path> trust = Optional.empty();

  @Option(
      names = "--oauth-client",
      paramLabel = "ID",
      description = "The client's ID at the identity server (default: mcvideo-client).")
  Optional<String> oauthClient = Optional.empty();

  /** Whether a login is asked for. Options that do not go together are refused here. */
  boolean isWanted() {
    if (name.isPresent() != passwordFile.isPresent()) {
      throw misuse("--login-name goes with --login-password-file");
    }
    boolean wanted = browser || name.isPresent();
    if (!wanted && (issuer.isPresent() || trust.isPresent() || oauthClient.isPresent())) {
      throw misuse("--issuer, --issuer-trust and --oauth-client need --login or --login-name");
    }
    if (oauthClient.filter(String::isBlank).isPresent()) {
      throw misuse("--oauth-client takes an ID");
    }
    return wanted;
  }

  OpenIdLogin open(Configuration config, Optional<String> user) throws IOException {
    Optional<ServerSettings.Tokens> tokens =
        config.server().tokens().filter(configured -> !configured.usesLabKey());
    String url =
        issuer
            .or(() -> tokens.map(ServerSettings.Tokens::issuer))
            .orElseThrow(() -> misuse("server.xml names no identity server; give --issuer"));
    List<Certificate> authorities =
        trust.isPresent()
            ? WebClient.authorities(trust.get())
            : tokens
                .filter(configured -> configured.issuer().equals(url))
                .map(configured -> configured.fetching().trust())
                .orElse(List.of());
    return new OpenIdLogin(
        new LoginSettings(issuerUrl(url), oauthClient.orElse("mcvideo-client"), authorities, user),
        authenticator(),
        InstantSource.system());
  }

  /** Waits for a source's first token. */
  static String firstToken(TokenSource source) throws IOException {
    try {
      return source.token().join();
    } catch (CompletionException e) {
      if (e.getCause() instanceof IOException cause) {
        throw cause;
      }
      throw e;
    }
  }

  private URI issuerUrl(String text) {
    String rule = "the issuer must be an https URL, or http on loopback: " + Printable.of(text);
    try {
      return Optional.of(new URI(text)).filter(WebClient::isSafe).orElseThrow(() -> misuse(rule));
    } catch (URISyntaxException e) {
      throw misuse(rule);
    }
  }

  private Authenticator authenticator() throws IOException {
    if (name.isPresent()) {
      // A password may begin or end with a space, so only the line's end is dropped.
      String text = Files.readString(passwordFile.orElseThrow()).replace("\uFEFF", "");
      return new FormLogin(name.get(), text.lines().findFirst().orElse(""));
    }
    PrintWriter err = spec.commandLine().getErr();
    return new BrowserLogin(
        url -> err.println("To log in, open this in a browser on this host: " + url));
  }

  private ParameterException misuse(String text) {
    return new ParameterException(spec.commandLine(), text);
  }
}
