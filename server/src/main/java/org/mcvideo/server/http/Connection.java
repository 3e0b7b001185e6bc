package org.mcvideo.server.http;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.DefaultHttpContent;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import java.io.IOException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Declined;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One client's connection. It serves one request at a time, and lives on the server's loop. */
final class Connection extends SimpleChannelInboundHandler<HttpObject> {
  /** A body is written in pieces of this size, and the client must take each in time. */
  static final int PIECE = 65_536;

  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);
  private static final int PIPELINED = 16;

  /** Each state lasts at most its time; bytes that trickle in do not extend it. */
  private enum State {
    /** The TLS handshake, or a request, is arriving. */
    READING(10),
    IDLE(30),
    HANDLING(240),
    /** The socket has not yet taken a piece of the answer. */
    WRITING(20),
    /** A stream waits for its handler's next piece. */
    STREAMING(240),
    /** Closing with input unread would reset the connection, and lose the answer (RFC 9112 9.6). */
    LINGERING(2),
    CLOSED(0);

    private final Duration limit;

    State(int seconds) {
      limit = Duration.ofSeconds(seconds);
    }
  }

  /** What becomes of the client's bytes. */
  private enum Input {
    READ,
    DISCARDED,
    ENDED
  }

  private final SocketChannel channel;
  private final InetAddress source;
  private final Loop loop;
  private final Connections all;
  private final Handler handler;
  private final Timer deadline;
  private final RequestReader reader = new RequestReader();
  private final Queue<Request> waiting = new ArrayDeque<>();
  private State state = State.READING;
  private Input input = Input.READ;
  private long since;
  private int reserved;
  private @Nullable HttpExchange current;

  Connection(SocketChannel channel, Loop loop, Connections all, Handler handler) {
    this.channel = channel;
    this.loop = loop;
    this.all = all;
    this.handler = handler;
    source = channel.remoteAddress().getAddress();
    deadline = loop.timer(this::onDeadline);
  }

  InetAddress source() {
    return source;
  }

  /** When it last made progress. */
  long since() {
    return since;
  }

  Connections.Standing standing() {
    if (current != null && current.isAuthenticated()) {
      return Connections.Standing.AUTHENTICATED;
    }
    return state == State.HANDLING
        ? Connections.Standing.WAITS_FOR_US
        : Connections.Standing.KEEPS_US_WAITING;
  }

  private void enter(State next) {
    if (state != State.CLOSED) {
      state = next;
      since = loop.nanos();
      deadline.start(next.limit);
    }
  }

  @Override
  public void channelActive(ChannelHandlerContext context) {
    enter(State.READING);
    all.add(this);
  }

  @Override
  protected void channelRead0(ChannelHandlerContext context, HttpObject part) {
    if (input != Input.READ) {
      return;
    }
    Optional<Request> request = reader.read(part);
    request.ifPresent(this::onRequest);
    if (request.isEmpty() && part instanceof HttpRequest head && current == null) {
      if (state == State.IDLE) {
        enter(State.READING);
      }
      if (HttpUtil.is100ContinueExpected(head)) {
        channel.writeAndFlush(
            new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, HttpResponseStatus.CONTINUE));
      }
    }
  }

  /** A client that pipelines too much must send the rest again (RFC 9112 9.3.2). */
  private void onRequest(Request request) {
    waiting.add(request);
    if (input == Input.READ && (request.isLast() || waiting.size() >= PIPELINED)) {
      input = Input.DISCARDED;
    }
    if (current == null) {
      serveNext();
    }
  }

  /** A client may close its half, and still wait for the answers. */
  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof ChannelInputShutdownEvent && state != State.CLOSED) {
      input = Input.ENDED;
      reader.giveUp(new Declined(400, "the body ends too early")).ifPresent(waiting::add);
      if (current == null) {
        serveNext();
      }
    }
  }

  private void serveNext() {
    Request request = waiting.poll();
    if (request != null) {
      var exchange = new HttpExchange(request, this, loop);
      current = exchange;
      enter(State.HANDLING);
      request.defect().ifPresentOrElse(exchange::fail, () -> exchange.run(handler));
    } else if (input == Input.READ) {
      enter(State.IDLE);
    } else {
      enter(State.LINGERING);
      if (input == Input.ENDED) {
        channel.close();
      } else {
        channel.shutdownOutput();
      }
    }
  }

  /** Whether there is room for a body of this size until it is sent. Safe on any thread. */
  boolean reserve(int bytes) {
    return all.reserve(bytes);
  }

  void send(HttpResponse head, byte[] body) {
    reserved = body.length;
    if (state == State.CLOSED) {
      release();
    } else {
      writeHead(head);
      sendFrom(body, isHeadRequest() ? body.length : 0);
    }
  }

  private void sendFrom(byte[] body, int offset) {
    int length = Math.min(PIECE, body.length - offset);
    var piece = new DefaultHttpContent(Unpooled.wrappedBuffer(body, offset, length));
    if (offset + length == body.length) {
      channel.write(piece);
      endBody();
    } else {
      write(piece, () -> sendFrom(body, offset + length));
    }
  }

  /** Without chunks, which HTTP/1.0 lacks, only the end of the connection ends a body. */
  void startStream(HttpResponse head) {
    if (state == State.CLOSED) {
      return;
    }
    if (isHeadRequest() || requestHead().protocolVersion().equals(HttpVersion.HTTP_1_0)) {
      waiting.clear();
      input = input == Input.READ ? Input.DISCARDED : input;
    } else {
      HttpUtil.setTransferEncodingChunked(head, true);
    }
    writeHead(head);
    channel.flush();
    enter(State.STREAMING);
  }

  /** {@code taken} says whether the socket has taken the piece. */
  void stream(byte[] piece, CompletableFuture<Boolean> taken) {
    if (state == State.CLOSED || isHeadRequest()) {
      taken.complete(false);
      return;
    }
    enter(State.WRITING);
    channel
        .writeAndFlush(new DefaultHttpContent(Unpooled.wrappedBuffer(piece)))
        .addListener(
            result -> {
              enter(State.STREAMING);
              taken.complete(result.isSuccess());
            });
  }

  void endBody() {
    write(LastHttpContent.EMPTY_LAST_CONTENT, this::onAnswered);
  }

  private void writeHead(HttpResponse head) {
    HttpUtil.setKeepAlive(
        head.headers(), HttpVersion.HTTP_1_1, input == Input.READ || !waiting.isEmpty());
    if (HttpUtil.isKeepAlive(head) && !requestHead().protocolVersion().isKeepAliveDefault()) {
      head.headers().set("Connection", "keep-alive");
    }
    channel.write(head);
  }

  private void write(HttpObject part, Runnable then) {
    enter(State.WRITING);
    channel
        .writeAndFlush(part)
        .addListener(
            result -> {
              if (result.isSuccess() && state != State.CLOSED) {
                then.run();
              } else {
                abort();
              }
            });
  }

  private void onAnswered() {
    Request request = requireNonNull(current).request;
    endExchange();
    if (request.isLast() && request.defect().isEmpty()) {
      enter(State.LINGERING);
      channel.close();
    } else {
      serveNext();
    }
  }

  private HttpRequest requestHead() {
    return requireNonNull(current).request.head();
  }

  private boolean isHeadRequest() {
    return requestHead().method().name().equals("HEAD");
  }

  private void onDeadline() {
    switch (state) {
      case READING -> {
        all.count(Connections.Closure.SLOW_REQUEST);
        reader
            .giveUp(new Declined(408, "the request took over " + state.limit.toSeconds() + " s"))
            .ifPresentOrElse(this::onRequest, this::abort);
      }
      case HANDLING -> {
        HttpExchange exchange = requireNonNull(current);
        if (exchange.awaitsAnswer()) {
          exchange.fail(new Declined(503, "no result after " + state.limit.toSeconds() + " s"));
        }
      }
      case WRITING -> {
        all.count(Connections.Closure.SLOW_READER);
        abort();
      }
      case IDLE -> {
        input = Input.DISCARDED;
        enter(State.LINGERING);
        channel.close();
      }
      case STREAMING, LINGERING, CLOSED -> abort();
    }
  }

  /** Closes the socket now. TLS would first wait until the client takes its close_notify. */
  void abort() {
    if (state != State.CLOSED) {
      onClosed();
      channel.pipeline().firstContext().close();
    }
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    onClosed();
  }

  private void onClosed() {
    state = State.CLOSED;
    input = Input.ENDED;
    deadline.stop();
    waiting.clear();
    endExchange();
    all.remove(this);
  }

  private void endExchange() {
    if (current != null) {
      current.onEnded();
      current = null;
    }
    release();
  }

  private void release() {
    all.release(reserved);
    reserved = 0;
  }

  /** A reset or a failed handshake is the client's affair. Its message may quote a token. */
  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (cause instanceof IOException || cause instanceof DecoderException) {
      LOG.debug("HTTP connection from {} failed: {}", source, cause.getClass().getSimpleName());
    } else {
      loop.fault(cause);
    }
    abort();
  }
}
