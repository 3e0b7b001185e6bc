package org.mcvideo.test.identity;

import static org.assertj.core.api.Assertions.assertThat;

import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.IOException;
import java.nio.file.Path;
import java.text.ParseException;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.Tuple;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.server.config.ServerSettings;

/** Whatever the text, the verifier grants it or refuses it, and throws nothing else. */
class TokenPropertyTest {
  private static final Jwt.Key KEY = Jwt.Key.of("one", "RS256");
  private static final Jwt.Key STRANGER = Jwt.Key.of("one");
  private static final Instant NOW = Instant.ofEpochSecond(1_800_000_000);
  private static final Jwt GOOD = new Jwt(KEY, "https://idms", "alice", 1_800_000_060);
  private static final String HEADER = JSONObjectUtils.toJSONString(GOOD.header);
  private static final String CLAIMS = JSONObjectUtils.toJSONString(GOOD.claims);

  private final TokenVerifier verifier;

  TokenPropertyTest() throws IOException, ParseException {
    JWKSet keys = JWKSet.parse(Map.of("keys", List.of(KEY.jwk())));
    verifier =
        new TokenVerifier(
            new ServerSettings.Tokens(
                "https://idms", Optional.of("mcvideo"), Optional.of(keys), Optional.empty()),
            Path.of("unused"));
  }

  private Optional<TokenVerifier.Grant> verify(String token) {
    try {
      return Optional.of(verifier.verify(token, NOW));
    } catch (TokenVerifier.InvalidTokenException e) {
      assertThat(e.getMessage()).startsWith("the token").hasSizeLessThan(80);
      return Optional.empty();
    }
  }

  private static Arbitrary<String> values() {
    return Arbitraries.of(
        "null",
        "true",
        "0",
        "-1",
        "1e400",
        "9223372036854775807",
        "1.5",
        "\"\"",
        "\"none\"",
        "\"HS256\"",
        "\"EdDSA\"",
        "\"RSA-OAEP\"",
        "\"sip:\"",
        "\"sip:%@[\"",
        "\"\\u0000\"",
        "[]",
        "[null]",
        "[[]]",
        "[1,\"a\"]",
        "{}",
        "{\"kty\":null}",
        "{\"kty\":\"EC\"}",
        "{",
        "",
        "[".repeat(9000),
        "[".repeat(250) + "]".repeat(250));
  }

  /** The object with up to three members set to odd values, or an odd value in its place. */
  private static Arbitrary<String> changed(String object, String... names) {
    Arbitrary<String> withMembers =
        Arbitraries.maps(Arbitraries.of(names), values())
            .ofMinSize(1)
            .ofMaxSize(3)
            .map(
                members -> {
                  String text = object;
                  for (var member : new TreeMap<>(members).entrySet()) {
                    String name = '"' + member.getKey() + '"';
                    String rest =
                        text.substring(1).replace(name + ":", "\"old-" + name.substring(1) + ":");
                    text = "{" + name + ":" + member.getValue() + "," + rest;
                  }
                  return text;
                });
    return Arbitraries.frequencyOf(Tuple.of(8, withMembers), Tuple.of(1, values()));
  }

  @Provide
  Arbitrary<String> headers() {
    return changed(
        HEADER, "alg", "kid", "typ", "cty", "crit", "jwk", "jku", "x5c", "x5t", "b64", "enc");
  }

  @Provide
  Arbitrary<String> payloads() {
    return changed(CLAIMS, "iss", "aud", "exp", "nbf", "scope", "scp", "mcvideo_id", "typ", "cnf");
  }

  @Property(tries = 1500, seed = "7519")
  void anyHeaderFromAStrangerIsRefused(@ForAll("headers") String header) {
    assertThat(verify(STRANGER.sign(header, CLAIMS))).isEmpty();
  }

  @Property(tries = 500, seed = "7519")
  void anySignedPayloadIsRefusedOrGrantedForAUsableTime(@ForAll("payloads") String payload) {
    verify(KEY.sign(HEADER, payload))
        .ifPresent(
            grant -> {
              assertThat(grant.mcvideoId()).isNotBlank();
              assertThat(grant.expiry())
                  .isAfter(NOW)
                  .isBefore(Instant.parse("2250-01-01T00:00:00Z"));
            });
  }

  @Property(tries = 1000, seed = "7519")
  void textInTheSignedPartOfAGoodTokenSpoilsIt(@ForAll String text, @ForAll int place) {
    String good = KEY.sign(HEADER, CLAIMS);
    int at = 1 + Math.floorMod(place, good.lastIndexOf('.'));
    assertThat(verify(good.substring(0, at) + text + good.substring(at)).isPresent())
        .isEqualTo(text.isEmpty());
    assertThat(verify(text)).isEmpty();
  }
}
