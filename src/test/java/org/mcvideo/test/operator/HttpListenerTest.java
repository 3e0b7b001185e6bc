package org.mcvideo.test.operator;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.RawHttp.request;

import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.server.http.HttpExchange;
import org.mcvideo.server.http.HttpListener;
import org.mcvideo.server.http.Lane;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.RawHttp;

/** The HTTP server's deadlines and framing, on the lab's clock and with routes that misbehave. */
class HttpListenerTest extends LabTest {
  /** More than the sockets' buffers hold. */
  private static final byte[] LARGE = new byte[24 << 20];

  private final Metrics metrics = new Metrics();
  private final Lane lane = new Lane("test", 1);
  private final AtomicInteger handled = new AtomicInteger();
  private final CompletableFuture<IOException> streamFailure = new CompletableFuture<>();
  private HttpListener listener;

  @BeforeEach
  void listen() throws IOException {
    listener =
        new HttpListener(
            new InetSocketAddress("127.0.0.1", 0),
            Optional::empty,
            this::route,
            lab.loops,
            metrics);
  }

  @AfterEach
  void nothingIsLeft() {
    listener.close();
    lane.close();
    lab.loops.settle();
    assertThat(metrics.snapshot()).containsEntry("mcvideo_http_connections", 0L);
    assertThat(lab.loops.bufferBytes()).isZero();
  }

  private void route(HttpExchange http) throws IOException {
    handled.incrementAndGet();
    switch (http.target().getPath()) {
      case "/never" -> {}
      case "/large" -> http.send(200, "application/octet-stream", LARGE);
      case "/bug" -> throw new IllegalStateException("on purpose");
      case "/io" ->
          lane.run(
              http,
              unused -> {
                throw new IOException("on purpose");
              });
      case "/error" ->
          lane.run(
              http,
              unused -> {
                throw new StackOverflowError("on purpose");
              });
      case "/stream", "/broken" -> lane.run(http, HttpListenerTest::streamOnePiece);
      case "/endless" -> lane.run(http, this::streamWithoutEnd);
      default ->
          http.send(
              200,
              "text/plain",
              ("<" + http.target() + new String(http.body(), UTF_8) + ">").getBytes(UTF_8));
    }
  }

  private static void streamOnePiece(HttpExchange http) throws IOException {
    OutputStream out = http.stream("text/plain");
    out.write("piece".getBytes(UTF_8));
    out.flush();
    if (http.target().getPath().equals("/broken")) {
      throw new IllegalStateException("on purpose");
    }
    out.close();
  }

  private void streamWithoutEnd(HttpExchange http) {
    try {
      http.stream("application/octet-stream").write(LARGE);
    } catch (IOException e) {
      streamFailure.complete(e);
    }
  }

  private RawHttp send(String text) {
    RawHttp client = new RawHttp(lab, "127.0.0.1", listener.address()).send(text);
    awaitThat(() -> metrics.snapshot().get("mcvideo_http_connections") > 0 || client.isClosed());
    return client;
  }

  private void awaitThat(BooleanSupplier condition) {
    lab.await(
        metrics.snapshot()::toString,
        () -> Optional.of(true).filter(unused -> condition.getAsBoolean()));
  }

  private void pass(int seconds) {
    lab.loops.advance(Duration.ofSeconds(seconds));
  }

  private long closedFor(String reason) {
    return metrics
        .snapshot()
        .get("mcvideo_http_connections_closed_total{reason=\"" + reason + "\"}");
  }

  @Test
  void aRequestThatTricklesInIsCutAfterTenSeconds() {
    RawHttp client = send("G");
    pass(9);
    assertThat(client.send("E").isClosed()).isFalse();
    pass(2);

    assertThat(client.readToEnd()).isEmpty();
    assertThat(closedFor("slow-request")).isEqualTo(1);
  }

  @Test
  void aBodyThatStallsGets408() {
    RawHttp client = send(request("POST /", "Content-Length: 2", "Expect: 100-continue"));
    assertThat(client.readUntil("\r\n\r\n")).startsWith("HTTP/1.1 100");
    client.send("{");
    pass(11);

    assertThat(client.readToEnd()).contains("HTTP/1.1 408", "connection: close");
  }

  @Test
  void anIdleConnectionIsKeptForThirtySeconds() {
    RawHttp client = send(request("GET /a"));
    client.readUntil("</a>");
    pass(29);
    assertThat(client.send(request("GET /b")).readUntil("</b>")).endsWith("</b>");
    pass(31);

    assertThat(client.readToEnd()).endsWith("</b>");
  }

  @Test
  void aHandlerThatNeverAnswersYields503() {
    RawHttp client = send(request("GET /never"));
    awaitThat(() -> handled.get() == 1);
    pass(241);

    assertThat(client.readUntil("\"}")).startsWith("HTTP/1.1 503");
  }

  @ParameterizedTest
  @ValueSource(strings = {"/bug", "/io", "/error"})
  void whateverAHandlerThrowsYields500AndTheConnectionGoesOn(String path) {
    assertThat(send(request("GET " + path) + request("GET /next")).readUntil("</next>"))
        .startsWith("HTTP/1.1 500")
        .contains("{\"error\":\"internal error; the log has more\"}", "</next>")
        .doesNotContain("on purpose");
  }

  @Test
  void onlyAWholeStreamGetsItsLastChunk() {
    assertThat(send(request("GET /stream", "Connection: close")).readToEnd())
        .endsWith("5\r\npiece\r\n0\r\n\r\n");
    assertThat(send(request("GET /broken")).readToEnd()).endsWith("5\r\npiece\r\n");
    assertThat(send("GET /stream HTTP/1.0\r\n\r\n").readToEnd()).endsWith("\r\n\r\npiece");
  }

  @Test
  void aStreamThatNobodyReadsFreesItsThread() {
    send(request("GET /endless"));
    awaitThat(
        () -> {
          pass(1);
          return streamFailure.isDone();
        });

    assertThat(send(request("GET /stream")).readUntil("piece")).contains("piece");
  }

  @Test
  void largeAnswersThatNobodyReadsAreBoundedAndThenDropped() {
    List<RawHttp> stalled = Stream.generate(() -> send(request("GET /large"))).limit(3).toList();
    awaitThat(() -> handled.get() == stalled.size());

    assertThat(send(request("GET /large")).readUntil("\"}")).startsWith("HTTP/1.1 503");
    assertThat(send(request("GET /small")).readUntil("</small>")).startsWith("HTTP/1.1 200");
    awaitThat(
        () -> {
          pass(1);
          return closedFor("slow-reader") == stalled.size();
        });
    String whole = send(request("GET /large", "Connection: close")).readToEnd();
    assertThat(whole.length() - whole.indexOf("\r\n\r\n") - 4).isEqualTo(LARGE.length);
  }

  @Test
  void pipelinedRequestsAreAnsweredInOrderAfterAHalfClose() throws IOException {
    String answers =
        send(request("GET /stream")
                + request("HEAD /head")
                + request("POST /post", "Transfer-Encoding: chunked")
                + "2\r\nab\r\n0\r\n\r\n")
            .halfClose()
            .readToEnd();

    assertThat(answers)
        .containsSubsequence("piece", "Content-Length: 7\r\n", "</postab>")
        .doesNotContain("</head>");
  }

  @Test
  void whatIsNotHttpOrIsTooLongIsRefusedByItsCause() {
    assertThat(send("\026\003\001 x\r\n\r\n").readToEnd()).startsWith("HTTP/1.1 400");
    assertThat(send(request("GET /%zz")).readToEnd()).contains("HTTP/1.1 400", "not a URI");
    assertThat(send(request("GET /" + "a".repeat(9000))).readToEnd()).startsWith("HTTP/1.1 414");
    assertThat(send(request("GET /", "A: " + "a".repeat(40_000))).readToEnd())
        .startsWith("HTTP/1.1 431");
    assertThat(
            send(request("POST /", "Transfer-Encoding: chunked")
                    + "20000\r\n"
                    + "a".repeat(0x20000))
                .readToEnd())
        .startsWith("HTTP/1.1 413");
    assertThat(handled).hasValue(0);
  }
}
