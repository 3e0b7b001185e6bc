package org.mcvideo.test.identity;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.mcvideo.test.support.Texts.id;

import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.client.login.Authenticator;
import org.mcvideo.client.login.BrowserLogin;
import org.mcvideo.client.login.FormLogin;
import org.mcvideo.client.login.LoginSettings;
import org.mcvideo.client.login.OpenIdLogin;
import org.mcvideo.test.support.Programs;

/** The client's login at an identity server, and the refresh of its token. */
class LoginTest extends IssuerTest {
  private OpenIdLogin open(Authenticator authenticator) {
    return new OpenIdLogin(
        new LoginSettings(
            URI.create(issuer.url), "mcvideo-client", List.of(), Optional.of(id("alice"))),
        authenticator,
        lab.loops::now);
  }

  private OpenIdLogin open() {
    issuer.lifetime = 600;
    return open(new FormLogin("alice", MockIssuer.PASSWORD));
  }

  private Programs.Result logIn(String password, String... more) throws IOException {
    Path file = Files.writeString(folder.resolve("password"), password + "\r\n");
    useKeys("<discovery/>");
    return mcvideo(
        Stream.concat(
                Stream.of("token", "--login-name", "alice", "--login-password-file", file),
                Stream.of(more))
            .toArray());
  }

  @Test
  void theFormGivesATokenThatTheServerTakes() throws IOException {
    String token = logIn(MockIssuer.PASSWORD).out();
    lab.start();
    assertThat(register(token)).isEqualTo("200");
  }

  @Test
  void aBrowserEndsTheLoginOnLoopbackAndAStrayRequestDoesNot() throws Exception {
    var shown = new CompletableFuture<URI>();
    try (OpenIdLogin login = open(new BrowserLogin(shown::complete))) {
      CompletableFuture<String> token = login.token();
      HttpResponse<String> page = fetch(HttpRequest.newBuilder(shown.get(20, TimeUnit.SECONDS)));
      String cookie = page.headers().firstValue("Set-Cookie").orElseThrow().split(";", 2)[0];
      String form = "csrf=c&user=alice&secret=" + URLEncoder.encode(MockIssuer.PASSWORD, UTF_8);
      String back =
          fetch(
                  HttpRequest.newBuilder(URI.create(issuer.url + "/login?" + cookie))
                      .header("Cookie", cookie)
                      .POST(HttpRequest.BodyPublishers.ofString(form)))
              .headers()
              .firstValue("Location")
              .orElseThrow();
      assertThat(back).matches("http://127\\.0\\.0\\.1:\\d+/callback\\?.*");

      assertThat(fetch(HttpRequest.newBuilder(URI.create(back + "x"))).statusCode()).isEqualTo(400);
      assertThat(token).isNotDone();
      assertThat(fetch(HttpRequest.newBuilder(URI.create(back))).statusCode()).isEqualTo(200);
      useKeys("<discovery/>");
      lab.start();
      assertThat(register(token.get(20, TimeUnit.SECONDS))).isEqualTo("200");
    }
  }

  private static HttpResponse<String> fetch(HttpRequest.Builder request) throws Exception {
    return HttpClient.newHttpClient().send(request.build(), HttpResponse.BodyHandlers.ofString());
  }

  @Test
  void aWrongPasswordIsNamedAndNotTriedAgainAtOnce() throws IOException {
    Programs.Result result = logIn("guess");
    assertThat(result.status()).isEqualTo(1);
    assertThat(result.err())
        .contains("did not let alice in", "Wrong password")
        .doesNotContain("guess");
    try (OpenIdLogin login = open(new FormLogin("alice", "guess"))) {
      for (int i = 0; i < 3; i++) {
        assertThatThrownBy(login.token()::join).hasMessageContaining("Wrong password");
      }
    }
    assertThat(issuer.count("login")).isEqualTo(2);
  }

  @ParameterizedTest
  @CsvSource({
    "&state=, &state=x, another state or issuer",
    "&state=, &iss=https://other.example&state=, another state or issuer",
    "?code=, ?error=access_denied&x=, the login failed with access_denied",
    "\"issuer\":\", \"issuer\":\"x, names another issuer",
    "token_endpoint\":\"http, token_endpoint\":\"ftp, is not an https URL",
    "access_token, other_token, cannot be read",
    "type=\"password\", type=\"hidden\", did not end"
  })
  void aBadAnswerEndsTheLogin(String from, String to, String cause) throws IOException {
    issuer.tamper = text -> text.replace(from, to);
    Programs.Result result = logIn(MockIssuer.PASSWORD);
    assertThat(result.status()).isEqualTo(1);
    assertThat(result.out() + result.err()).contains(cause).doesNotContain("eyJ");
  }

  @ParameterizedTest
  @CsvSource(
      quoteCharacter = '`',
      value = {
        "'nonce':'other', nonce",
        "'aud':'other', audience",
        "'mcvideo_id':'sip:bob@mcvideo.example', the login is that of sip:bob@"
      })
  void anIdTokenOfAnotherLoginIsRefused(String claims, String cause) throws IOException {
    issuer.idTokenClaims = claims;
    assertThat(logIn(MockIssuer.PASSWORD, "alice").err()).contains(cause);
  }

  @Test
  void thePasswordGoesToNoOtherOrigin() throws IOException {
    try (var other = new MockIssuer(lab.loops::now, Optional.empty())) {
      issuer.tamper = text -> text.replace("action=\"login", "action=\"" + other.url + "/login");
      assertThat(logIn(MockIssuer.PASSWORD).err()).contains("log in with a browser");
      assertThat(other.count("login")).isZero();
    }
  }

  /** A caller gets the old token if the new one is slow to come, so this asks until it is there. */
  private String next(OpenIdLogin login, String old) {
    return lab.await(
        () -> "a new token",
        () -> Optional.of(login.token().join()).filter(token -> !token.equals(old)));
  }

  @Test
  void theTokenIsRefreshedAfterHalfOfItsLife() {
    try (OpenIdLogin login = open()) {
      String token = login.token().join();
      for (int round = 1; round <= 2; round++) {
        lab.advanceSeconds(299);
        assertThat(login.token().join()).isEqualTo(token);
        lab.advanceSeconds(1);
        token = next(login, token);
        assertThat(issuer.count("refresh_token")).isEqualTo(round);
      }
      assertThat(issuer.count("login")).isEqualTo(1);
    }
  }

  @Test
  void theSessionIsKeptAliveWhileNobodyAsks() {
    issuer.lifetime = 1;
    try (OpenIdLogin login = open(new FormLogin("alice", MockIssuer.PASSWORD))) {
      login.token().join();
      await("two refreshes", () -> issuer.count("refresh_token") >= 2);
    }
  }

  @Test
  void anEndedSessionLeadsToANewLogin() {
    try (OpenIdLogin login = open()) {
      String token = login.token().join();
      issuer.refreshTokens.clear();
      login.onRefused(token);
      next(login, token);
      assertThat(issuer.count("login")).isEqualTo(2);
    }
  }

  @Test
  void anOutageCostsNeitherTheTokenNorTheSession() {
    try (OpenIdLogin login = open()) {
      String token = login.token().join();
      issuer.down = true;
      lab.advanceSeconds(599);
      assertThat(login.token().join()).isEqualTo(token);
      lab.advanceSeconds(1);
      assertThatThrownBy(login.token()::join).hasMessageContaining("HTTP status 503");
      issuer.down = false;
      lab.await(
          () -> "a token",
          () -> login.token().handle((fresh, failure) -> Optional.ofNullable(fresh)).join());
      assertThat(issuer.count("login")).isEqualTo(1);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "token --login-name a, goes with --login-password-file",
    "token --login, names no identity server",
    "token --login --issuer http://idms.example, must be an https URL",
    "client a --oauth-client b, need --login",
    "client a --login --token-file b, does not go with a login"
  })
  void wrongUsageIsNamed(String words, String cause) throws IOException {
    Programs.Result result = mcvideo((Object[]) words.split(" ", -1));
    assertThat(result.status()).isEqualTo(2);
    assertThat(result.err()).contains(cause);
  }
}
