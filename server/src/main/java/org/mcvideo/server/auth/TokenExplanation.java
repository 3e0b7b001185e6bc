package org.mcvideo.server.auth;

import com.nimbusds.jose.jwk.JWKSet;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.mcvideo.server.auth.Signatures.Verdict;
import org.mcvideo.server.auth.TokenVerifier.Grant;
import org.mcvideo.server.auth.TokenVerifier.InvalidTokenException;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;

/**
 * What a server would make of a token, by the rules of {@link TokenVerifier}. It writes nothing.
 *
 * @param grant present if there is no objection
 * @param notes what else the person who asks should know
 */
public record TokenExplanation(
    Optional<Grant> grant, List<Objection> objections, List<String> notes) {

  /** Fetches the issuer's keys if the server would. */
  public static TokenExplanation of(String text, Configuration config, Path data, Instant now)
      throws IOException {
    ServerSettings.Tokens settings =
        config
            .server()
            .tokens()
            .orElseThrow(() -> new IOException("server.xml has no <tokens>, so it takes no token"));
    AccessToken token;
    try {
      token = AccessToken.parse(text);
    } catch (InvalidTokenException e) {
      String detail =
          "it has %d characters in %d part(s); expected three base64url parts, joined by dots"
              .formatted(text.length(), text.split("\\.", -1).length);
      return new TokenExplanation(
          Optional.empty(),
          List.of(new Objection(String.valueOf(e.getMessage()), detail)),
          List.of());
    }
    List<Objection> objections = new ArrayList<>(token.objections(settings, now));
    List<String> notes = new ArrayList<>();
    Optional<Objection> unsupported = Signatures.unsupported(token.jws.getHeader());
    (unsupported.isPresent() ? unsupported : signature(token, settings, data, notes))
        .ifPresent(objections::add);
    token
        .mcvideoId()
        .filter(id -> config.user(config.identity(id)).isEmpty())
        .ifPresent(
            id ->
                objections.add(
                    new Objection(
                        "the token's user has no enabled profile",
                        "mcvideo_id is %s; expected the ID of an enabled profile in %s"
                            .formatted(AccessToken.quoted(id), config.folder().resolve("users")))));
    return new TokenExplanation(
        objections.isEmpty()
            ? Optional.of(new Grant(token.mcvideoId().orElseThrow(), token.expiry().orElseThrow()))
            : Optional.empty(),
        List.copyOf(objections),
        List.copyOf(notes));
  }

  private static Optional<Objection> signature(
      AccessToken token, ServerSettings.Tokens settings, Path data, List<String> notes)
      throws IOException {
    if (!settings.fetchesKeys()) {
      JWKSet keys = settings.usesLabKey() ? LabKey.existing(data) : settings.keys().orElseThrow();
      Optional<Objection> objection = against(token, keys);
      if (objection.isPresent() && settings.usesLabKey()) {
        notes.add("a lab token is good only with the lab key that made it; this used " + data);
      }
      return objection;
    }
    try {
      return against(token, new Issuer(settings).fetch().signing().keys());
    } catch (IOException e) {
      JWKSet kept = new KeptKeys(settings, data).read().orElseGet(JWKSet::new);
      if (Signatures.check(token.jws, kept) == Verdict.UNKNOWN_KEY) {
        return Optional.of(
            new Objection(
                "the issuer's keys are out of reach", String.valueOf(e.getMessage()), true));
      }
      notes.add("the keys kept in " + data + " were used, because of " + e.getMessage());
      return against(token, kept);
    }
  }

  private static Optional<Objection> against(AccessToken token, JWKSet keys) {
    return Optional.of(Signatures.check(token.jws, keys))
        .filter(verdict -> verdict != Verdict.GOOD)
        .map(verdict -> Signatures.objection(verdict, token.jws.getHeader(), keys));
  }
}
