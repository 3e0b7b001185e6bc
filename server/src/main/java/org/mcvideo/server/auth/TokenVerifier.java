package org.mcvideo.server.auth;

import com.nimbusds.jose.jwk.JWKSet;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.mcvideo.server.auth.Signatures.Verdict;
import org.mcvideo.server.config.ServerSettings;

/**
 * Checks an access token's signature, kind, issuer, audience, lifetime and scope. Only a token that
 * no known key has signed may block its thread, while the issuer is asked.
 */
public final class TokenVerifier implements AutoCloseable {
  static final String SCOPE = "3gpp:mc:video_service";

  /** What a valid token says. */
  public record Grant(String mcvideoId, Instant expiry) {}

  /** Why a token is not valid. The message never holds any of the token. */
  public static final class InvalidTokenException extends Exception {
    private static final long serialVersionUID = 1;

    private final boolean temporary;

    InvalidTokenException(String cause) {
      this(cause, false);
    }

    InvalidTokenException(String cause, boolean temporary) {
      super(cause);
      this.temporary = temporary;
    }

    /** Whether the token may be good, and only the issuer's keys are out of reach. */
    public boolean isTemporary() {
      return temporary;
    }
  }

  private final ServerSettings.Tokens settings;
  private final JWKSet configured;
  private final @Nullable IssuerKeys fetched;

  /** If the keys come from the issuer, this starts to fetch them, until {@link #close}. */
  public TokenVerifier(ServerSettings.Tokens settings, Path data) throws IOException {
    this.settings = settings;
    configured =
        settings.usesLabKey()
            ? LabKey.open(data).publicKeys()
            : settings.keys().orElseGet(JWKSet::new);
    fetched = settings.fetchesKeys() ? new IssuerKeys(settings, data) : null;
    if (fetched != null) {
      fetched.fetchSoon();
    }
  }

  public Grant verify(String text, Instant now) throws InvalidTokenException {
    AccessToken token = AccessToken.parse(text);
    refuseFor(Signatures.unsupported(token.jws.getHeader()));
    // A token that no key could mend causes no fetch.
    refuseFor(token.objections(settings, now).stream().findFirst());
    if (fetched == null) {
      requireGood(Signatures.check(token.jws, configured), token, configured);
    } else {
      checkSignature(token, fetched, now);
    }
    return new Grant(token.mcvideoId().orElseThrow(), token.expiry().orElseThrow());
  }

  private static void checkSignature(AccessToken token, IssuerKeys source, Instant now)
      throws InvalidTokenException {
    IssuerKeys.Snapshot known = source.current();
    Verdict verdict = Signatures.check(token.jws, known.keys());
    if (verdict == Verdict.GOOD) {
      return;
    }
    long deciding = source.decidingFetch(UUID.nameUUIDFromBytes(token.jws.getSignature().decode()));
    // A second round follows if the first only joined a fetch that is older than the token.
    do {
      Optional<IssuerKeys.Snapshot> newer = source.newerThan(known, now);
      if (newer.isEmpty()) {
        break;
      }
      known = newer.get();
      verdict = Signatures.check(token.jws, known.keys());
    } while (verdict != Verdict.GOOD && known.fetch() < deciding);
    if (known.keys().isEmpty()) {
      throw new InvalidTokenException("the issuer's keys are out of reach", true);
    }
    if (verdict == Verdict.UNKNOWN_KEY && known.fetch() < deciding) {
      throw new InvalidTokenException(
          "the token's key is unknown, and the issuer cannot be asked just now", true);
    }
    requireGood(verdict, token, known.keys());
  }

  private static void requireGood(Verdict verdict, AccessToken token, JWKSet keys)
      throws InvalidTokenException {
    if (verdict != Verdict.GOOD) {
      throw new InvalidTokenException(
          Signatures.objection(verdict, token.jws.getHeader(), keys).cause());
    }
  }

  private static void refuseFor(Optional<Objection> objection) throws InvalidTokenException {
    if (objection.isPresent()) {
      throw new InvalidTokenException(objection.get().cause());
    }
  }

  /** Stops fetching keys. Tokens are still checked, against the keys that are known. */
  @Override
  public void close() {
    if (fetched != null) {
      fetched.close();
    }
  }
}
