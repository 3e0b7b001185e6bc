package org.mcvideo.server.auth;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.KeySourceException;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.source.JWKSource;
import com.nimbusds.jose.jwk.source.JWKSourceBuilder;
import com.nimbusds.jose.proc.BadJOSEException;
import com.nimbusds.jose.proc.JWSVerificationKeySelector;
import com.nimbusds.jose.proc.SecurityContext;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import com.nimbusds.jwt.proc.DefaultJWTProcessor;
import java.io.IOException;
import java.nio.file.Path;
import java.text.ParseException;
import java.time.Duration;
import java.time.Instant;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.SipUri;

/**
 * Checks an access token's signature, issuer, audience, lifetime and scope. It may block on a JWKS.
 */
public final class TokenVerifier {
  static final String SCOPE = "3gpp:mc:video_service";

  /** For a start time only: an expired token is never accepted. */
  private static final Duration CLOCK_SKEW = Duration.ofSeconds(60);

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
  private final DefaultJWTProcessor<SecurityContext> processor = new DefaultJWTProcessor<>();

  public TokenVerifier(ServerSettings.Tokens settings, Path data) throws IOException {
    this.settings = settings;
    Set<JWSAlgorithm> asymmetric = new HashSet<>(JWSAlgorithm.Family.RSA);
    asymmetric.addAll(JWSAlgorithm.Family.EC);
    processor.setJWSKeySelector(new JWSVerificationKeySelector<>(asymmetric, keys(settings, data)));
    processor.setJWSTypeVerifier((type, context) -> {});
    processor.setJWTClaimsSetVerifier(
        (claims, context) -> {}); // Checked in verify, by the loop's clock.
  }

  private static JWKSource<SecurityContext> keys(ServerSettings.Tokens settings, Path data)
      throws IOException {
    if (settings.jwksUrl().isPresent()) {
      return JWKSourceBuilder.create(settings.jwksUrl().get().toURL())
          .refreshAheadCache(false)
          .outageTolerantForever()
          .build();
    }
    JWKSet keys =
        settings.usesLabKey() ? LabKey.open(data).publicKeys() : settings.keys().orElseThrow();
    // A PEM key has no id, so it is tried whatever id the token names.
    return (selector, context) ->
        keys.size() == 1 && keys.getKeys().get(0).getKeyID() == null
            ? keys.getKeys()
            : selector.select(keys);
  }

  @SuppressWarnings("JavaUtilDate")
  public Grant verify(String token, Instant now) throws InvalidTokenException {
    try {
      JWTClaimsSet claims = processor.process(SignedJWT.parse(token), null);
      require(settings.issuer().equals(claims.getIssuer()), "the token is from another issuer");
      require(
          settings.audience().map(claims.getAudience()::contains).orElse(true),
          "the token is for another audience");
      require(
          claims.getExpirationTime() != null && claims.getExpirationTime().toInstant().isAfter(now),
          "the token has expired, or has no expiry");
      require(
          claims.getNotBeforeTime() == null
              || claims.getNotBeforeTime().toInstant().isBefore(now.plus(CLOCK_SKEW)),
          "the token is not valid yet");
      Object scope = claims.getClaim("scope");
      require(
          (scope instanceof List<?> list ? list : List.of(String.valueOf(scope).split(" ", -1)))
              .contains(SCOPE),
          "the token lacks the scope " + SCOPE);
      String id = Objects.requireNonNullElse(claims.getStringClaim("mcvideo_id"), "");
      require(!id.isEmpty(), "the token has no mcvideo_id");
      return new Grant(SipUri.identity(id), claims.getExpirationTime().toInstant());
    } catch (ParseException e) {
      throw new InvalidTokenException("the token is not a signed JWT");
    } catch (KeySourceException e) {
      throw new InvalidTokenException("the JWKS cannot be fetched", true);
    } catch (BadJOSEException | JOSEException e) {
      throw new InvalidTokenException("the token's signature is not that of a configured key");
    }
  }

  private static void require(boolean condition, String otherwise) throws InvalidTokenException {
    if (!condition) {
      throw new InvalidTokenException(otherwise);
    }
  }
}
