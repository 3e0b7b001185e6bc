package org.mcvideo.server.auth;

import com.nimbusds.jose.JOSEObject;
import com.nimbusds.jose.JWEObject;
import com.nimbusds.jose.JWSObject;
import java.text.ParseException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.auth.TokenVerifier.InvalidTokenException;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.SipUri;

/** A token that has the form of a signed JWT, and the rules for what it says. */
final class AccessToken {
  private static final int LONGEST = 65_536;

  /** For a start time only: an expired token is never accepted. */
  private static final Duration CLOCK_SKEW = Duration.ofSeconds(60);

  /** The year 2200. Later times count as this one, so that no timer overflows. */
  private static final double LATEST_SECOND = 7_258_118_400d;

  /** The types that leave it open, or say that this is an access token (RFC 9068 2.1). */
  private static final Set<String> ACCESS_TYPES =
      Set.of("", "jwt", "jws", "jose", "at", "bearer", "access", "accesstoken");

  final JWSObject jws;
  private final Map<String, Object> claims;

  private AccessToken(JWSObject jws, Map<String, Object> claims) {
    this.jws = jws;
    this.claims = claims;
  }

  static AccessToken parse(String text) throws InvalidTokenException {
    if (text.length() > LONGEST) {
      throw new InvalidTokenException("the token is longer than " + LONGEST + " characters");
    }
    try {
      JOSEObject parsed = JOSEObject.parse(text.strip().replaceFirst("(?i)^Bearer\\s+", ""));
      if (!(parsed instanceof JWSObject jws)) {
        throw new InvalidTokenException(
            parsed instanceof JWEObject
                ? "the token is encrypted, and not a signed JWT"
                : "the token is not signed");
      }
      Map<String, Object> claims = jws.getPayload().toJSONObject();
      if (claims == null) {
        throw new InvalidTokenException("the token's claims are not a JSON object");
      }
      return new AccessToken(jws, claims);
    } catch (ParseException | RuntimeException e) {
      // The library answers some JSON, such as a header of null, with an unchecked exception.
      throw new InvalidTokenException("the token is not a signed JWT");
    }
  }

  /** Keycloak gives a list of one if the attribute is mapped as multivalued. */
  Optional<String> mcvideoId() {
    Object claim = claims.get("mcvideo_id");
    Object value = claim instanceof List<?> list && list.size() == 1 ? list.get(0) : claim;
    try {
      return value instanceof String id && !id.isBlank()
          ? Optional.of(SipUri.identity(id.strip()))
          : Optional.empty();
    } catch (RuntimeException e) {
      return Optional.empty();
    }
  }

  Optional<Instant> expiry() {
    return time("exp");
  }

  /** Everything that is wrong with it, apart from its signature. */
  List<Objection> objections(ServerSettings.Tokens settings, Instant now) {
    List<Objection> all = new ArrayList<>();
    if (!settings.issuer().equals(claims.get("iss"))) {
      all.add(mismatch("the token is from another issuer", "iss", quoted(settings.issuer())));
    }
    checkKind(all);
    settings
        .audience()
        .filter(audience -> values("aud").noneMatch(audience::equals))
        .ifPresent(
            audience ->
                all.add(mismatch("the token is for another audience", "aud", quoted(audience))));
    checkTimes(now, all);
    if (Stream.concat(values("scope"), values("scp"))
        .flatMap(scopes -> Stream.of(scopes.split("\\s+", -1)))
        .noneMatch(TokenVerifier.SCOPE::equals)) {
      String claim = claims.containsKey("scp") && !claims.containsKey("scope") ? "scp" : "scope";
      all.add(new Objection("the token lacks the scope " + TokenVerifier.SCOPE, seen(claim)));
    }
    if (mcvideoId().isEmpty()) {
      all.add(mismatch("the token has no mcvideo_id", "mcvideo_id", "one URI"));
    }
    return all;
  }

  private void checkKind(List<Objection> all) {
    String otherKind = "the token is not an access token";
    Object type = jws.getHeader().getType();
    if (!marksAccess(type)) {
      all.add(
          new Objection(
              otherKind, "its header's typ is " + quoted(type) + "; expected JWT or at+jwt"));
    }
    if (!marksAccess(claims.get("typ"))) {
      all.add(mismatch(otherKind, "typ", "Bearer, or none"));
    }
    if (!marksAccess(claims.get("token_use"))) {
      all.add(mismatch(otherKind, "token_use", "access, or none"));
    }
    // SIP carries no proof that the sender holds that key (RFC 7800, 8705, 9449).
    if (claims.get("cnf") != null) {
      all.add(mismatch("the token is bound to a key, and is no bearer token", "cnf", "none"));
    }
  }

  private static boolean marksAccess(@Nullable Object type) {
    String name =
        (type == null ? "" : type.toString())
            .toLowerCase(Locale.ROOT)
            .replaceAll("^application/|\\+jwt$", "");
    return name.endsWith("-at") || ACCESS_TYPES.contains(name.replaceAll("[-_ ]", ""));
  }

  private void checkTimes(Instant now, List<Objection> all) {
    String number = "a number of seconds since 1970";
    Instant expiry = expiry().orElse(null);
    if (expiry == null) {
      all.add(mismatch("the token has no expiry", "exp", number));
    } else if (!expiry.isAfter(now)) {
      long ago = Duration.between(expiry, now).toSeconds();
      all.add(
          new Objection(
              "the token has expired",
              "exp is " + expiry + ", " + ago + " s ago by this host's clock"));
    }
    Instant start = time("nbf").orElse(null);
    if (start == null && claims.get("nbf") != null) {
      all.add(mismatch("the token's start time cannot be read", "nbf", number));
    } else if (start != null && !start.isBefore(now.plus(CLOCK_SKEW))) {
      long ahead = Duration.between(now, start).toSeconds();
      all.add(
          new Objection(
              "the token is not valid yet",
              "nbf is %s, in %d s by this host's clock; %d s are tolerated"
                  .formatted(start, ahead, CLOCK_SKEW.toSeconds())));
    }
  }

  private Optional<Instant> time(String claim) {
    return claims.get(claim) instanceof Number seconds
        ? Optional.of(
            Instant.ofEpochSecond(
                (long) Math.max(0, Math.min(LATEST_SECOND, seconds.doubleValue()))))
        : Optional.empty();
  }

  /** A claim that is one text or a list of them. */
  private Stream<String> values(String claim) {
    Object value = claims.get(claim);
    Stream<?> all = value instanceof List<?> list ? list.stream() : Stream.ofNullable(value);
    return all.filter(String.class::isInstance).map(String.class::cast);
  }

  private Objection mismatch(String cause, String claim, String expected) {
    return new Objection(cause, seen(claim) + "; expected " + expected);
  }

  private String seen(String claim) {
    Object value = claims.get(claim);
    return claim + " is " + (value == null ? "absent" : quoted(value));
  }

  static String quoted(@Nullable Object value) {
    return "\"" + Printable.of(value) + "\"";
  }
}
