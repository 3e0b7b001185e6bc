package org.mcvideo.test.identity;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.util.JSONObjectUtils;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Instant;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLContext;

/** A small OpenID provider on loopback: discovery, keys, a login form, PKCE and refresh tokens. */
final class MockIssuer implements AutoCloseable {
  static final String PASSWORD = " p&ss=wörd " + UUID.randomUUID();

  final String url;
  final Map<String, Object> metadata = new ConcurrentHashMap<>();
  final List<Object> published = new CopyOnWriteArrayList<>();
  final Set<String> refreshTokens = ConcurrentHashMap.newKeySet();
  volatile Jwt.Key key = Jwt.Key.of("first");
  volatile int lifetime = 60;
  volatile boolean down;

  /** The keys are sent once this is complete. */
  volatile CompletableFuture<?> gate = CompletableFuture.completedFuture(null);

  /** Changes each text that it sends, a Location included. */
  volatile UnaryOperator<String> tamper = text -> text;

  volatile String idTokenClaims = "";

  private final List<String> requests = new CopyOnWriteArrayList<>();
  private final Map<String, Map<String, String>> logins = new ConcurrentHashMap<>();
  private final Map<String, String> users = new ConcurrentHashMap<>();
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final InstantSource clock;
  private final HttpServer server;

  MockIssuer(InstantSource clock, Optional<SSLContext> tls) throws IOException {
    this.clock = clock;
    var address = new InetSocketAddress("127.0.0.1", 0);
    server = tls.isEmpty() ? HttpServer.create(address, 0) : HttpsServer.create(address, 0);
    tls.ifPresent(own -> ((HttpsServer) server).setHttpsConfigurator(new HttpsConfigurator(own)));
    url =
        (tls.isEmpty() ? "http" : "https")
            + "://127.0.0.1:"
            + server.getAddress().getPort()
            + "/realm";
    metadata.putAll(Map.of("issuer", url, "jwks_uri", url + "/keys"));
    metadata.putAll(
        Map.of("authorization_endpoint", url + "/auth", "token_endpoint", url + "/token"));
    published.add(key.jwk());
    server.createContext("/realm/", this::serve);
    server.setExecutor(threads);
    server.start();
  }

  Jwt token(String user) {
    return token(user, key);
  }

  Jwt token(String user, Jwt.Key signer) {
    return new Jwt(signer, url, user, clock.instant().getEpochSecond() + lifetime);
  }

  /** Publishes a new key beside the old ones, and signs with it from now on. */
  void rotate(String id) {
    Jwt.Key next = Jwt.Key.of(id);
    published.add(next.jwk());
    key = next;
  }

  /** How often a path, or a grant type, was asked for. */
  long count(String what) {
    return requests.stream().filter(what::equals).count();
  }

  private void serve(HttpExchange exchange) throws IOException {
    try (exchange) {
      String path = exchange.getRequestURI().getPath().substring("/realm/".length());
      Map<String, String> query = fields(exchange.getRequestURI().getRawQuery());
      Map<String, String> form =
          fields(new String(exchange.getRequestBody().readAllBytes(), UTF_8));
      String keys = JSONObjectUtils.toJSONString(Map.of("keys", List.copyOf(published)));
      boolean away = down;
      requests.add(path);
      switch (away ? "down" : path) {
        case ".well-known/openid-configuration" -> json(exchange, 200, metadata);
        case "keys" -> {
          gate.join();
          send(exchange, 200, keys);
        }
        case "moved" -> redirect(exchange, query.get("to"));
        case "auth" -> authorise(exchange, query);
        case "login" -> logIn(exchange, query.get("session"), form);
        case "token" -> grant(exchange, form);
        default -> send(exchange, away ? 503 : 404, "<html>no</html>");
      }
    }
  }

  private void authorise(HttpExchange exchange, Map<String, String> query) throws IOException {
    if (!"S256".equals(query.get("code_challenge_method"))
        || !"mcvideo-client".equals(query.get("client_id"))
        || !"code".equals(query.get("response_type"))
        || !"3gpp:acr:password".equals(query.get("acr_values"))) {
      send(exchange, 400, "<p>Client not found.</p>");
      return;
    }
    String session = UUID.randomUUID().toString();
    logins.put(session, query);
    exchange.getResponseHeaders().add("Set-Cookie", "session=" + session + "; Secure; HttpOnly");
    sendForm(exchange, session, "");
  }

  private void sendForm(HttpExchange exchange, String session, String notice) throws IOException {
    send(
        exchange,
        200,
        """
        <p>%s</p><form action="search"><input name="q"></form>
        <FORM METHOD="POST" action="login?a=1&amp;session=%s"><input type="hidden" name="csrf" value="c">
        <input name="user"><input type="password" name="secret"></FORM>\
        """
            .formatted(notice, session));
  }

  private void logIn(HttpExchange exchange, String session, Map<String, String> form)
      throws IOException {
    if (!PASSWORD.equals(form.get("secret"))
        || !"c".equals(form.get("csrf"))
        || !("session=" + session).equals(exchange.getRequestHeaders().getFirst("Cookie"))) {
      sendForm(exchange, session, "Wrong password.");
      return;
    }
    users.put(session, form.get("user"));
    Map<String, String> login = logins.get(session);
    redirect(
        exchange, login.get("redirect_uri") + "?code=" + session + "&state=" + login.get("state"));
  }

  private void grant(HttpExchange exchange, Map<String, String> form) throws IOException {
    requests.add(form.get("grant_type"));
    Map<String, Object> answer = new HashMap<>();
    String session = form.getOrDefault("code", form.get("refresh_token")).split("/", 2)[0];
    Map<String, String> login = logins.get(session);
    boolean good =
        form.containsKey("code")
            ? login.get("code_challenge").equals(challenge(form.get("code_verifier")))
                && login.get("redirect_uri").equals(form.get("redirect_uri"))
            : refreshTokens.remove(form.get("refresh_token"));
    if (!good || !"mcvideo-client".equals(form.get("client_id"))) {
      json(exchange, 400, Map.of("error", "invalid_grant"));
      return;
    }
    String user = users.get(session);
    long now = Instant.now().getEpochSecond();
    String refresh = session + "/" + UUID.randomUUID();
    refreshTokens.add(refresh);
    answer.putAll(Map.of("token_type", "bearer", "expires_in", lifetime, "refresh_token", refresh));
    answer.put(
        "access_token", token(user).with("", "'scope':'" + login.get("scope") + "'").signed());
    answer.put(
        "id_token",
        new Jwt(key, url, user, now + 600)
            .with(
                "",
                "'aud':'mcvideo-client','sub':'1','iat':%d,'nonce':'%s'"
                    .formatted(now, login.get("nonce")))
            .with("", idTokenClaims)
            .signed());
    json(exchange, 200, answer);
  }

  private static String challenge(String verifier) {
    try {
      return Jwt.base64(MessageDigest.getInstance("SHA-256").digest(verifier.getBytes(UTF_8)));
    } catch (NoSuchAlgorithmException e) {
      throw new AssertionError(e);
    }
  }

  private static Map<String, String> fields(String encoded) {
    Map<String, String> fields = new HashMap<>();
    for (String pair : String.valueOf(encoded).split("&", -1)) {
      String[] parts = pair.split("=", 2);
      fields.put(parts[0], parts.length < 2 ? "" : URLDecoder.decode(parts[1], UTF_8));
    }
    return fields;
  }

  private void redirect(HttpExchange exchange, String to) throws IOException {
    exchange.getResponseHeaders().add("Location", tamper.apply(to));
    exchange.sendResponseHeaders(302, -1);
  }

  private void json(HttpExchange exchange, int status, Map<String, ?> body) throws IOException {
    send(exchange, status, JSONObjectUtils.toJSONString(body));
  }

  private void send(HttpExchange exchange, int status, String text) throws IOException {
    byte[] bytes = tamper.apply(text).getBytes(UTF_8);
    exchange.getResponseHeaders().add("Connection", "close");
    exchange.sendResponseHeaders(status, bytes.length);
    exchange.getResponseBody().write(bytes);
  }

  @Override
  public void close() {
    gate.complete(null);
    server.stop(0);
    threads.shutdownNow();
  }
}
