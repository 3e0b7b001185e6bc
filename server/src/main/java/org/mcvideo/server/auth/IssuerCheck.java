package org.mcvideo.server.auth;

import com.nimbusds.jose.jwk.JWKSet;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.config.ServerSettings;

/** Tries the configured issuer and its keys as the server would. It writes nothing. */
public final class IssuerCheck {
  private static final Duration CLOCK_TOLERANCE = Duration.ofSeconds(30);
  private static final Duration CERTIFICATE_NOTICE = Duration.ofDays(14);

  /** How bad a finding is. */
  public enum Level {
    OK,
    WARNING,
    ERROR
  }

  /** What was found, and how to mend it; the remedy is empty if all is well. */
  public record Finding(Level level, String text, String remedy) {}

  private IssuerCheck() {}

  /** At least one finding. It blocks for up to 10 s for each request to the issuer. */
  public static List<Finding> run(ServerSettings.Tokens settings, Path data, Instant now) {
    if (settings.fetchesKeys()) {
      try {
        return examine(new Issuer(settings).fetch(), now);
      } catch (IOException e) {
        int kept = new KeptKeys(settings, data).read().map(JWKSet::size).orElse(0);
        String meanwhile =
            kept == 0
                ? "; no client can authorise"
                : "; the server uses the keys in " + data.resolve(KeptKeys.FILE) + " meanwhile";
        return List.of(new Finding(Level.ERROR, e.getMessage() + meanwhile, remedy(e, settings)));
      }
    }
    if (!settings.usesLabKey()) {
      return List.of(
          ok("the configured keys are " + Signatures.describe(settings.keys().orElseThrow())));
    }
    try {
      return List.of(
          ok(
              "tokens come from \"mcvideo token\", with the lab key "
                  + (LabKey.existing(data).isEmpty() ? "that will be made in " : "in ")
                  + data));
    } catch (IOException e) {
      return List.of(
          new Finding(
              Level.ERROR,
              String.valueOf(e.getMessage()),
              "Run as the user of the server, who must be able to read the file. A new key makes"
                  + " all earlier lab tokens invalid."));
    }
  }

  private static String remedy(IOException failure, ServerSettings.Tokens settings) {
    if (failure instanceof Issuer.OtherIssuerException) {
      return "Write the issuer in server.xml exactly as the identity server does, or set the"
          + " identity server's public host name.";
    }
    String element = settings.jwksUrl().isPresent() ? "<jwks>" : "<discovery>";
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if (cause instanceof SSLException) {
        return "The certificate must be valid and name this host. If a private authority issued"
            + " it, give that authority's PEM file in the trust attribute of "
            + element
            + ".";
      }
    }
    if (String.valueOf(failure.getMessage()).endsWith("is not an https URL")) {
      return "Make the identity server publish https URLs. Behind a proxy, it needs its public"
          + " URL or the proxy's forwarding headers.";
    }
    return "Check that the identity server runs, that this host can reach it, and the URL in "
        + (settings.jwksUrl().isPresent()
            ? "<jwks>."
            : "the issuer attribute of <tokens>. Keycloak's is https://HOST/realms/REALM.");
  }

  private static List<Finding> examine(Issuer.Publication published, Instant now) {
    List<Finding> findings = new ArrayList<>();
    JWKSet keys = published.signing().keys();
    String url = Printable.of(published.response().uri());
    findings.add(
        keys.isEmpty()
            ? new Finding(
                Level.ERROR,
                url + " holds no public signing key",
                "Make the identity server sign its tokens with an RSA, EC or EdDSA key.")
            : ok(url + " has the keys " + Signatures.describe(keys)));
    published.signing().flaws().stream()
        .limit(5)
        .forEach(
            flaw ->
                findings.add(
                    new Finding(
                        Level.WARNING, flaw, "Mend or remove that key; the others are used.")));
    if (published.metadata().get("scopes_supported") instanceof List<?> scopes
        && !scopes.contains(TokenVerifier.SCOPE)) {
      findings.add(
          new Finding(
              Level.WARNING,
              "the issuer does not list the scope " + TokenVerifier.SCOPE,
              "Add the scope and the claim mcvideo_id to the identity server, and try a token with"
                  + " \"mcvideo token --explain\"."));
    }
    clock(published.response(), now).ifPresent(findings::add);
    certificate(published.response(), now).ifPresent(findings::add);
    return List.copyOf(findings);
  }

  private static Optional<Finding> clock(HttpResponse<String> response, Instant now) {
    try {
      return response
          .headers()
          .firstValue("Date")
          // A cache repeats the date of the first answer.
          .filter(date -> response.headers().firstValue("Age").isEmpty())
          .map(date -> DateTimeFormatter.RFC_1123_DATE_TIME.parse(date, Instant::from))
          .map(theirs -> Duration.between(now, theirs))
          .filter(ahead -> ahead.abs().compareTo(CLOCK_TOLERANCE) > 0)
          .map(
              ahead ->
                  new Finding(
                      Level.WARNING,
                      "the issuer's clock is %d s %s this host's"
                          .formatted(
                              ahead.abs().toSeconds(), ahead.isNegative() ? "behind" : "ahead of"),
                      "Keep both clocks in step with NTP, or new tokens count as expired or"
                          + " early."));
    } catch (DateTimeParseException e) {
      return Optional.empty();
    }
  }

  private static Optional<Finding> certificate(HttpResponse<String> response, Instant now) {
    try {
      if (response.sslSession().isPresent()
          && response.sslSession().get().getPeerCertificates()[0] instanceof X509Certificate own) {
        Instant end = own.getNotAfter().toInstant();
        return Optional.of(
                new Finding(
                    Level.WARNING, "the issuer's TLS certificate expires at " + end, "Renew it."))
            .filter(finding -> end.isBefore(now.plus(CERTIFICATE_NOTICE)));
      }
      return Optional.empty();
    } catch (SSLPeerUnverifiedException e) {
      return Optional.empty();
    }
  }

  private static Finding ok(String text) {
    return new Finding(Level.OK, text, "");
  }
}
