package org.mcvideo.test.identity;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.test.support.Programs;
import org.slf4j.LoggerFactory;

/** Which tokens the server takes, and what the log and "token --explain" say of the others. */
class TokenRulesTest extends IssuerTest {
  /** Valid by the lab's clock and by that of a command. */
  private Jwt token(Jwt.Key key) {
    return issuer.token("alice", key).with("", "'exp':4102444800");
  }

  @ParameterizedTest
  @ValueSource(strings = {"RS256", "RS512", "PS256", "ES256", "EdDSA", "Ed25519", "Ed448"})
  void takesEachAlgorithmWithAPublicKey(String algorithm) {
    Jwt.Key key = Jwt.Key.of("other", algorithm);
    issuer.published.add(key.jwk());
    useJwksUrl();
    lab.start();
    assertThat(register(token(key).signed())).isEqualTo("200");
    String[] parts = token(key).signed().split("\\.", -1);
    String other = token(key).with("", "'x':1").signed().split("\\.", -1)[1];
    assertThat(register(parts[0] + "." + other + "." + parts[2])).isEqualTo("403/101");
  }

  @Test
  void takesAnEdDsaKeyFromAPemFile() {
    Jwt.Key key = Jwt.Key.of("any", "EdDSA");
    lab.config.write(
        "key.pem",
        "-----BEGIN PUBLIC KEY-----\n%s\n-----END PUBLIC KEY-----\n"
            .formatted(Base64.getEncoder().encodeToString(key.pair().getPublic().getEncoded())));
    useKeys("<public-key>key.pem</public-key>");
    lab.start();
    assertThat(register(token(key).signed())).isEqualTo("200");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          'typ':'JWT'                | 'typ':'Bearer'
          'typ':'application/AT+JWT' | 'token_use':'access'
          'kid':null                 | 'aud':['account','mcvideo']
          ``                         | 'scope':['openid','3gpp:mc:video_service']
          ``                         | 'scope':null,'scp':['3gpp:mc:video_service']
          ``                         | 'scope':null,'scp':'openid 3gpp:mc:video_service'
          ``                         | 'mcvideo_id':['sip:alice@mcvideo.example']
          ``                         | 'mcvideo_id':' sip:alice@MCVIDEO.example '
          ``                         | 'jti':7,'iat':'yesterday'
          ``                         | 'exp':1e30
          """)
  void takesEachFormOfAGoodToken(String header, String claims) {
    useJwksUrl();
    lab.start();
    assertThat(register("\n  " + token(issuer.key).with(header, claims).signed() + "\n"))
        .isEqualTo("200");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          'typ':'id_token+jwt' | ``                  | is not an access token   | typ is "id_token+jwt"
          'typ':'logout+jwt'   | ``                  | is not an access token   | typ is "logout+jwt"
          ``                   | 'typ':'ID'          | is not an access token   | typ is "ID"
          ``                   | 'typ':'Refresh'     | is not an access token   | typ is "Refresh"
          ``                   | 'typ':'Logout'      | is not an access token   | typ is "Logout"
          ``                   | 'token_use':'id'    | is not an access token   | token_use is "id"
          ``                   | 'cnf':{'jkt':'abc'} | is bound to a key        | cnf is "{jkt=abc}"
          ``                   | 'iss':'https://b'   | is from another issuer   | "https://b"; expected "http://127
          ``                   | 'aud':'account'     | is for another audience  | "account"; expected "mcvideo"
          ``                   | 'exp':1000          | has expired              | 1970-01-01T00:16:40Z
          ``                   | 'exp':'soon'        | has no expiry            | exp is "soon"
          ``                   | 'nbf':4102444000    | is not valid yet         | nbf is 2099-12-31
          ``                   | 'scope':'openid'    | lacks the scope          | scope is "openid"
          ``                   | 'mcvideo_id':7      | has no mcvideo_id        | mcvideo_id is "7"
          ``                   | 'mcvideo_id':'sip:x@y' | has no enabled profile | mcvideo_id is "sip:x@y"
          'alg':'HS256'        | ``                  | algorithm is not accepted | alg is "HS256"
          'crit':['x'],'x':1   | ``                  | demands an extension     | crit is "[x]"
          'kid':'made-up'      | ``                  | not signed by a key of   | "made-up", with alg ES256; the keys are "first"
          'alg':'ES384'        | ``                  | signature is wrong       | the key "first" (ES256)
          """)
  void namesTheCauseOfARefusal(String header, String claims, String cause, String values)
      throws IOException {
    useJwksUrl();
    lab.start();
    String token = token(issuer.key).with(header, claims).signed();
    assertThat(logOfRefusal(token)).contains(cause).doesNotContain(token.split("\\.", -1)[2]);

    Programs.Result explained = mcvideo("token", "--explain", token);
    assertThat(explained.status()).isEqualTo(1);
    assertThat(explained.out().lines()).hasSize(2);
    assertThat(explained.out()).startsWith("refused, with 403").contains(cause, values);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"bnVsbA.e30.AA", "eyJhbGciOiJFUzI1NiJ9.bnVsbA.AA", "W10.W10.AA", "..", "ü"})
  void answersGarbage(String token) throws IOException {
    lab.start();
    assertThat(logOfRefusal(token)).containsPattern("not a (signed JWT|JSON object)");
    assertThat(mcvideo("token", "--explain", token).out()).startsWith("refused, with 403");
  }

  private String logOfRefusal(String token) {
    var logger = (Logger) LoggerFactory.getLogger("org.mcvideo.server");
    var log = new ListAppender<ILoggingEvent>();
    Level before = logger.getLevel();
    log.start();
    logger.setLevel(Level.INFO);
    logger.setAdditive(false);
    logger.addAppender(log);
    try {
      assertThat(register(token)).isEqualTo("403/101");
    } finally {
      logger.detachAppender(log);
      logger.setAdditive(true);
      logger.setLevel(before);
    }
    synchronized (log) {
      return log.list.stream().map(ILoggingEvent::getFormattedMessage).toList().toString();
    }
  }

  @Test
  void aKeyForEncryptionOrInTheTokenItselfSignsNothing() {
    Jwt.Key key = Jwt.Key.of("other");
    Map<String, Object> jwk = key.jwk();
    jwk.put("use", "enc");
    issuer.published.add(jwk);
    useJwksUrl();
    lab.start();
    Jwt token = token(key);
    token.header.put("jwk", key.jwk());
    assertThat(register(token.signed())).isEqualTo("403/101");
  }

  @Test
  void explainGivesEveryReasonOnALineOfItsOwn() throws IOException {
    useKeys("<discovery/>");
    String token =
        token(Jwt.Key.of("unknown"))
            .with("", "'iss':'a\\nb','exp':1,'scope':null,'mcvideo_id':'sip:x@y'")
            .signed();
    List<String> lines = mcvideo("token", "--explain", token).out().lines().toList();
    assertThat(lines).hasSize(6);
    assertThat(String.join("\n", lines))
        .contains(
            "iss is \"a?b\"", "expired", "scope is absent", "\"unknown\"", "no enabled profile");
  }

  @Test
  void explainReadsStandardInputAndWritesNothing() throws IOException {
    useKeys("<discovery/>");
    InputStream before = System.in;
    System.setIn(
        new ByteArrayInputStream(
            ("Bearer " + token(issuer.key).signed() + "\r\n").getBytes(StandardCharsets.UTF_8)));
    try {
      Programs.Result result = mcvideo("token", "--explain");
      assertThat(result.status()).isZero();
      assertThat(result.out())
          .startsWith(
              "accepted for sip:alice@mcvideo.example until " + Instant.ofEpochSecond(4102444800L));
    } finally {
      System.setIn(before);
    }
    assertThat(lab.data(lab.config).resolve("issuer-keys.json")).doesNotExist();
  }

  @Test
  void explainSaysWhenOnlyTheIssuerIsAway() throws IOException {
    useKeys("<discovery/>");
    issuer.down = true;
    Programs.Result result = mcvideo("token", "--explain", token(issuer.key).signed());
    assertThat(result.status()).isEqualTo(1);
    assertThat(result.out()).startsWith("refused for now").contains("HTTP status 503");
  }

  @Test
  void explainTakesALabToken() throws IOException {
    String token = mcvideo("token", "bob").out();
    assertThat(mcvideo("token", "--explain", token).out()).startsWith("accepted for sip:bob@");
    assertThat(mcvideo("token").status()).isEqualTo(2);
  }
}
