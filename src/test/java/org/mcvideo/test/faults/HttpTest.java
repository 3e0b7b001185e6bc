package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.RawHttp.request;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.server.config.Operator;
import org.mcvideo.sip.transport.Tls;
import org.mcvideo.test.support.Admin;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;
import org.mcvideo.test.support.RawHttp;
import org.slf4j.LoggerFactory;

/** No client of the HTTP port silences it for others, and no request goes unanswered or unseen. */
class HttpTest extends LabTest {
  /** More than the 256 connections that the server keeps. */
  private static final int FLOOD = 400;

  private Admin admin;

  private void start() throws IOException {
    lab.config.with(
        "<http port=\"0\"><operator name=\"guest\" token-sha256=\"%s\"/></http>"
            .formatted(Operator.hash("token-of-guest")));
    admin = new Admin(lab.start());
  }

  private InetSocketAddress address() {
    return lab.server().httpAddress().orElseThrow();
  }

  private RawHttp connect() {
    return new RawHttp(lab, "127.0.0.1", address());
  }

  private String authorised(String line) {
    return request(line, "Authorization: Bearer " + admin.token);
  }

  private List<RawHttp> open(int connections, String text) {
    return IntStream.range(0, connections).mapToObj(i -> connect().send(text)).toList();
  }

  private void assertHealthy() {
    assertThat(connect().send(request("GET /healthz")).readUntil("ok\n"))
        .startsWith("HTTP/1.1 200");
  }

  private void awaitThat(String what, BooleanSupplier condition) {
    lab.await(() -> what, () -> Optional.of(true).filter(unused -> condition.getAsBoolean()));
  }

  @ParameterizedTest
  @ValueSource(ints = {32, FLOOD})
  void connectionsThatSendOneByteDoNotSilenceTheHealthProbe(int connections) throws IOException {
    start();
    open(connections, "G");

    assertHealthy();
    assertThat(connect().send(authorised("GET /api/v1/calls")).readUntil("[]")).endsWith("[]");
    assertThat(lab.metric("http_connections")).isBetween(32L, 256L);
  }

  @Test
  void bodiesThatNeverArriveDoNotSilenceTheHealthProbe() throws IOException {
    start();
    open(FLOOD, request("POST /api/v1/reload", "Content-Length: 1000") + "{");

    assertHealthy();
  }

  @Test
  void clientsThatNeverReadDoNotSilenceTheHealthProbe() throws IOException {
    start();
    open(FLOOD, request("GET /console.js").repeat(20));

    assertHealthy();
  }

  @Test
  void stalledTlsHandshakesDoNotSilenceTheHealthProbe() throws Exception {
    Programs.output(
        "sh",
        "-c",
        "cd \"$1\" && \"$0\" req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
            + " -subj /CN=http -addext subjectAltName=IP:127.0.0.1 -keyout http.key -out http.pem",
        Needs.program("openssl"),
        lab.config.path);
    lab.config.with("<http port=\"0\"><tls certificate=\"http.pem\" key=\"http.key\"/></http>");
    lab.start();
    open(FLOOD, "\026\003\001\002\000\001"); // The first bytes of a ClientHello.

    var trust =
        Tls.load(
            Optional.empty(), Optional.empty(), Optional.of(lab.config.path.resolve("http.pem")));
    var answer =
        HttpClient.newBuilder()
            .sslContext(trust.clientContext())
            .build()
            .sendAsync(
                HttpRequest.newBuilder(
                        URI.create("https://127.0.0.1:" + address().getPort() + "/healthz"))
                    .build(),
                HttpResponse.BodyHandlers.ofString());
    awaitThat("the answer", answer::isDone);
    assertThat(answer.get().body()).isEqualTo("ok\n");
  }

  @Test
  void aFloodCostsOnlyItsOwnAddressConnections() throws IOException {
    start();
    RawHttp slow = new RawHttp(lab, "127.0.0.2", address()).send("GET /hea");
    open(FLOOD, "G");
    assertHealthy();

    assertThat(slow.send("lthz HTTP/1.1\r\n\r\n").readUntil("ok\n")).startsWith("HTTP/1.1 200");
    assertThat(lab.metric("http_connections_closed_total{reason=\"limit\"}"))
        .isGreaterThanOrEqualTo(FLOOD - 256);
  }

  @Test
  void videoFeedsAreBoundedAndOutliveAFlood() throws IOException {
    start();
    lab.phone("bob").join("fire-chat");
    lab.phone("alice").join("fire-chat").media.transmit();
    String watch =
        authorised("GET /api/v1/calls/" + admin.column("/calls", "id").get(0) + "/video/alice");
    List<RawHttp> viewers = open(40, watch);
    assertThat(viewers.stream().map(viewer -> viewer.readUntil("\r\n\r\n").substring(9, 12)))
        .containsOnly("200", "503")
        .filteredOn("200"::equals)
        .hasSize(8);
    open(FLOOD, "G");

    assertHealthy();
    assertThat(viewers)
        .filteredOn(viewer -> viewer.received().startsWith("HTTP/1.1 200"))
        .noneMatch(RawHttp::isClosed);
    for (RawHttp viewer : viewers) {
      viewer.close();
    }
    awaitThat(
        "the viewers to leave",
        () ->
            admin.column("/audit", "event").stream().filter("watching ended"::equals).count() == 8);
  }

  /** A reload takes the server's lock, so each waits for as long as the test holds that. */
  @Test
  void slowRequestsHoldUpNeitherTheHealthProbeNorTheViews() throws IOException {
    start();
    List<RawHttp> reloads;
    synchronized (lab.server()) {
      reloads = open(33, authorised("POST /api/v1/reload"));

      assertHealthy();
      assertThat(connect().send(authorised("GET /api/v1/calls")).readUntil("[]")).endsWith("[]");
      assertThat(reloads).allMatch(reload -> reload.received().isEmpty());
    }
    assertThat(reloads).allMatch(reload -> reload.readUntil("]}").startsWith("HTTP/1.1 200"));
  }

  @Test
  void wrongTokensAreCountedAndAreLoggedAndAuditedAtABoundedRate() throws IOException {
    start();
    var log = new ListAppender<ILoggingEvent>();
    var logger = (Logger) LoggerFactory.getLogger("org.mcvideo.server.admin");
    log.start();
    logger.setLevel(Level.WARN);
    logger.addAppender(log);
    try {
      for (int i = 0; i < 44; i++) {
        refuse(
            "127.0.0.1", "GET /api/v1/calls/secret/video/secret?token=secret", "secret" + i, 401);
      }
      lab.advanceSeconds(61);
    } finally {
      logger.detachAppender(log);
      logger.setLevel(null);
    }

    assertThat(admin.text("/metrics"))
        .contains("mcvideo_api_refusals_total{reason=\"wrong-token\"} 44\n");
    String first = "GET /calls/{id}/video/{user} from 127.0.0.1: wrong token";
    assertThat(admin.column("/audit", "detail"))
        .containsExactly("43 more in the last minute", first);
    assertThat(log.list)
        .extracting(ILoggingEvent::getFormattedMessage)
        .containsExactly(
            "API request refused: " + first, "API requests refused: 43 more in the last minute");
  }

  @Test
  void manySourcesNeitherFloodTheAuditTrailNorHideAnOperatorWhoOversteps() throws IOException {
    start();
    for (int host = 10; host < 40; host++) {
      refuse("127.0.0." + host, "GET /api/v1/users", "wrong", 401);
    }
    refuse("127.0.0.1", "DELETE /api/v1/calls/any", "token-of-guest", 403);
    refuse("127.0.0.1", "GET /api/v1/none", "", 401);
    lab.advanceSeconds(61);
    refuse("127.0.0.39", "GET /api/v1/users", "wrong", 401);
    lab.advanceSeconds(1);

    assertThat(admin.column("/audit", "detail"))
        .hasSize(9)
        .startsWith(
            "GET /users from 127.0.0.39: wrong token",
            "25 more in the last minute",
            "an unknown route from 127.0.0.1: no token",
            "DELETE /calls/{id} from 127.0.0.1: guest lacks the right control");
    assertThat(admin.column("/audit", "actor").get(3)).isEqualTo("operator:guest");
    assertThat(lab.metric("api_refusals_total{reason=\"missing-right\"}")).isEqualTo(1);
  }

  private void refuse(String from, String line, String token, int status) {
    assertThat(
            new RawHttp(lab, from, address())
                .send(request(line, "Authorization: Bearer " + token))
                .readUntil("\"}"))
        .startsWith("HTTP/1.1 " + status);
  }

  @Test
  void aBodyThatCannotBeReadIsAnswered() throws IOException {
    start();
    String post = authorised("POST /api/v1/temporary-groups").stripTrailing() + "\r\n";

    assertThat(connect().send(post + "Transfer-Encoding: chunked\r\n\r\nzz\r\n").readToEnd())
        .startsWith("HTTP/1.1 400")
        .contains("a chunk is not valid");
    assertThat(connect().send(post + "Content-Length: 9\r\n\r\n{").halfClose().readToEnd())
        .startsWith("HTTP/1.1 400")
        .contains("the body ends too early");
    assertThat(connect().send(post + "Content-Length: 9999999999\r\n\r\n{").readToEnd())
        .startsWith("HTTP/1.1 413");
  }

  @Test
  void moreRequestsAtOnceThanThreadsAreAllAnswered() throws IOException {
    start();
    // The server's loop runs only while the test waits, so all these are under way together.
    List<RawHttp> clients = IntStream.range(0, 150).mapToObj(i -> connect()).toList();
    clients.forEach(client -> client.sendAtOnce(authorised("GET /api/v1/calls")));
    awaitWithoutTheLoop(
        () ->
            clients.stream().anyMatch(client -> client.isClosed() || !client.received().isEmpty()));

    assertHealthy();
    assertThat(clients.stream().map(client -> client.readUntil("\r\n\r\n")))
        .allMatch(answer -> answer.matches("(?s)HTTP/1.1 (200|503.*(?i:Retry-After: 1)).*"));
  }

  private static void awaitWithoutTheLoop(BooleanSupplier condition) {
    for (int i = 0; i < 20_000 && !condition.getAsBoolean(); i++) {
      LockSupport.parkNanos(1_000_000);
    }
  }
}
