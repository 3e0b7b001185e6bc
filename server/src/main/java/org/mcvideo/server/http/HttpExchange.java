package org.mcvideo.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.handler.codec.DateFormatter;
import io.netty.handler.codec.http.DefaultHttpHeaders;
import io.netty.handler.codec.http.DefaultHttpResponse;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpVersion;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.URI;
import java.util.Date;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import org.mcvideo.runtime.Loop;
import org.mcvideo.server.core.Declined;
import org.mcvideo.sip.message.MalformedException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import tools.jackson.core.io.JsonStringEncoder;

/** One request and its answer. Safe on any thread; only the first answer counts. */
public final class HttpExchange {
  private static final Logger LOG = LoggerFactory.getLogger(HttpExchange.class);

  private enum State {
    UNANSWERED,
    STREAMING,
    FINISHED
  }

  final Request request;
  private final Connection connection;
  private final Loop loop;
  private final HttpHeaders headers =
      new DefaultHttpHeaders()
          .set(
              "Content-Security-Policy",
              "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'")
          .set("X-Content-Type-Options", "nosniff")
          .set("Cache-Control", "no-store");
  private State state = State.UNANSWERED;
  private volatile boolean authenticated;

  HttpExchange(Request request, Connection connection, Loop loop) {
    this.request = request;
    this.connection = connection;
    this.loop = loop;
  }

  public String method() {
    return request.head().method().name();
  }

  public URI target() {
    return request.target();
  }

  public InetAddress source() {
    return connection.source();
  }

  public Optional<String> bearerToken() {
    return Optional.ofNullable(request.head().headers().get("Authorization"))
        .filter(value -> value.regionMatches(true, 0, "Bearer ", 0, 7))
        .map(value -> value.substring(7).strip());
  }

  public byte[] body() {
    return request.body();
  }

  /** At the limit of connections, those that serve such a request are the last to be closed. */
  public void markAuthenticated() {
    authenticated = true;
  }

  boolean isAuthenticated() {
    return authenticated;
  }

  /** Sets a header of the answer. */
  public synchronized void header(String name, String value) {
    headers.set(name, value);
  }

  /** Returns at once: a slow reader holds no thread. */
  public synchronized void send(int status, String type, byte[] body) {
    if (state != State.UNANSWERED) {
      return;
    }
    if (!connection.reserve(body.length)) {
      header("Retry-After", "1");
      fail(new Declined(503, "too many large answers are being read; try again"));
      return;
    }
    header("Content-Type", type);
    header("Content-Length", Integer.toString(body.length));
    finish(status, body);
  }

  public synchronized void sendNoContent() {
    if (state == State.UNANSWERED) {
      finish(204, new byte[0]);
    }
  }

  private void finish(int status, byte[] body) {
    HttpResponse head = head(status);
    state = State.FINISHED;
    loop.execute(() -> connection.send(head, body));
  }

  /**
   * Answers 200 with a body of any length, from a {@link Lane}. Writing blocks while the client
   * lags, and fails when it has gone or stalls. Closing the stream says that the body is whole.
   */
  public synchronized OutputStream stream(String type) throws IOException {
    if (state != State.UNANSWERED) {
      throw new BodyStream.ClientGone();
    }
    header("Content-Type", type);
    HttpResponse head = head(200);
    state = State.STREAMING;
    loop.execute(() -> connection.startStream(head));
    return new BodyStream(connection, loop);
  }

  @SuppressWarnings("JavaUtilDate") // Netty's formatter takes nothing else.
  private HttpResponse head(int status) {
    return new DefaultHttpResponse(
        HttpVersion.HTTP_1_1,
        HttpResponseStatus.valueOf(status),
        headers.copy().set("Date", DateFormatter.format(Date.from(loop.now()))));
  }

  /** Runs a handler on this thread, and answers with whatever it throws. */
  void run(Handler handler) {
    try {
      handler.handle(this);
    } catch (IOException | RuntimeException | Error e) {
      fail(e);
    }
  }

  /** Answers with the error. A stream that has begun is cut, so that it does not look whole. */
  public synchronized void fail(Throwable failure) {
    Throwable cause =
        failure instanceof CompletionException && failure.getCause() != null
            ? failure.getCause()
            : failure;
    if (cause instanceof Declined declined) {
      sendError(declined.status(), String.valueOf(cause.getMessage()));
    } else if (cause instanceof MalformedException) {
      sendError(400, String.valueOf(cause.getMessage()));
    } else if (!(cause instanceof BodyStream.ClientGone)) {
      LOG.error("internal error in an HTTP handler", cause);
      sendError(500, "internal error; the log has more");
    }
    if (state == State.STREAMING) {
      loop.execute(connection::abort);
    }
  }

  /** Without the JSON mapper, which is too slow to load on the thread of the sockets. */
  private void sendError(int status, String cause) {
    var json = new StringBuilder("{\"error\":\"");
    JsonStringEncoder.getInstance().quoteAsString(cause, json);
    send(status, "application/json", json.append("\"}").toString().getBytes(UTF_8));
  }

  synchronized boolean awaitsAnswer() {
    return state == State.UNANSWERED;
  }

  /** The answer is out, or the connection is gone. */
  synchronized void onEnded() {
    state = State.FINISHED;
  }
}
