package org.mcvideo.sip.transport;

import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.runtime.RateLimit;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Overload control. The sockets are always read, so that running calls and emergencies are heard.
 * Other requests get a few places in each turn of the loop, wait for one in a bounded queue, or are
 * refused without state.
 */
final class Intake {
  private static final Logger LOG = LoggerFactory.getLogger(Intake.class);
  private static final int PLACES_PER_TURN = 8;

  /** A turn that read this many has left more in the socket, where an emergency may be waiting. */
  private static final int BACKLOG = 128;

  private static final int QUEUE_BYTES = 8 << 20;

  /**
   * A burst may wait this long. A queue that stands for longer is an overload, and waiting is of no
   * use.
   */
  private static final long BURST_NANOS = TimeUnit.SECONDS.toNanos(2);

  private static final long OVERLOAD_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
  private static final long LOG_NANOS = TimeUnit.SECONDS.toNanos(10);

  /**
   * A dialog with its part of a call takes about 3 KB, and an unacknowledged refusal about 8 KB.
   */
  private static final long MAX_DIALOGS = Runtime.getRuntime().maxMemory() / 8192;

  private static final long MAX_OPEN_TRANSACTIONS = Runtime.getRuntime().maxMemory() / 32_768;

  /** {@code sorted}: it is known not to be urgent. */
  private record Waiting(RawMessage raw, Flow flow, RequestKey key, long since, boolean sorted) {}

  private final Loop loop;
  private final Metrics metrics;
  private final Carrier.Receiver receiver;
  private final ServerTransactions servers;
  private final Transactions server;
  private final RateLimit<Object> rates;
  private final Timer turn;

  /** Apart, so that a flood of calls leaves users able to authorise, and the reverse. */
  private final Queue calls = new Queue();

  private final Queue others = new Queue();

  /** The To tag of every refusal, by which its ACK is known. */
  private final String refusalTag = Syntax.randomToken();

  Limits limits = Limits.DEFAULT;
  private boolean paused;
  private boolean behind;
  private int placesTaken;
  private int readInTurn;
  private long loggedAt;

  /** The way onward and the way back. */
  interface Transactions {
    void serve(RawMessage request, Flow flow, RequestKey key);

    void write(byte[] response, Flow flow);
  }

  Intake(
      Loop loop,
      Metrics metrics,
      Carrier.Receiver receiver,
      ServerTransactions servers,
      Transactions server) {
    this.loop = loop;
    this.metrics = metrics;
    this.receiver = receiver;
    this.servers = servers;
    this.server = server;
    rates = new RateLimit<>(loop);
    turn = loop.timer(this::serveWaiting);
    loggedAt = loop.nanos() - LOG_NANOS;
    metrics.gauge("mcvideo_sip_waiting", () -> calls.waiting.size() + others.waiting.size());
    metrics.gauge(
        "mcvideo_overloaded",
        () -> calls.isOverloaded() || others.isOverloaded() || isFull() ? 1 : 0);
  }

  void offer(RawMessage raw, Flow flow) {
    if (readInTurn++ == 0) {
      loop.execute(
          () -> {
            behind = readInTurn >= BACKLOG;
            readInTurn = 0;
            placesTaken = 0;
          });
    }
    String method = raw.startLine().substring(0, Math.max(0, raw.startLine().indexOf(' ')));
    String toTag =
        HeaderValue.parse(raw.headers().first("To").orElse("")).parameter("tag").orElse("");
    if (toTag.equals(refusalTag)) {
      return;
    }
    RequestKey key = RequestKey.of(raw.headers(), flow);
    boolean known =
        method.equals("ACK")
            || servers.find(key.of(method.equals("CANCEL") ? "INVITE" : method)) != null;
    boolean inDialog = !toTag.isEmpty() && receiver.hasDialog(toTag);
    Queue queue = method.equals("INVITE") || method.equals("REFER") ? calls : others;
    if (paused && !known) {
      queue.add(new Waiting(raw, flow, key, loop.nanos(), !paused));
    } else if (known) {
      server.serve(raw, flow, key);
    } else if (!isWithinRate(inDialog ? toTag : flow.remote().getAddress(), flow)) {
      if (!inDialog && isUrgent(raw, flow)) {
        server.serve(raw, flow, key);
      } else {
        refuse(
            raw,
            flow,
            key,
            "rate",
            "more than " + limits.requestsPerSecond() + " requests a second from one source");
      }
    } else if (inDialog
        || (queue.waiting.isEmpty() && !isFull() && takePlace())
        || isUrgent(raw, flow)) {
      server.serve(raw, flow, key);
    } else {
      queue.add(new Waiting(raw, flow, key, loop.nanos(), !paused));
    }
  }

  void setPaused(boolean wanted) {
    if (paused && !wanted) {
      turn.start(Duration.ZERO);
    }
    paused = wanted;
  }

  private boolean isWithinRate(Object source, Flow flow) {
    return receiver.isTrusted(flow) || rates.allows(source, limits.requestsPerSecond());
  }

  private boolean isFull() {
    return receiver.dialogs() >= MAX_DIALOGS || servers.open() >= MAX_OPEN_TRANSACTIONS;
  }

  private boolean takePlace() {
    return ++placesTaken <= places();
  }

  private int places() {
    return behind ? 1 : PLACES_PER_TURN;
  }

  private boolean isUrgent(RawMessage raw, Flow flow) {
    try {
      return receiver.mayBeUrgent(raw.bytes())
          && receiver.isUrgent(new Unanswerable((SipRequest) raw.message(), flow))
          && isWithinRate(List.of(flow.remote()), flow);
    } catch (MalformedException e) {
      return false;
    } catch (RuntimeException | StackOverflowError e) {
      loop.fault(e); // The request still gets its turn, and so its answer.
      return false;
    }
  }

  /**
   * A timer of zero runs after the next reading of the sockets, which a queued task would not wait
   * for.
   */
  private void serveWaiting() {
    if (paused) {
      return;
    }
    if (calls.waiting.size() > places() || others.waiting.size() > places()) {
      turn.start(Duration.ZERO);
    }
    others.serveSome();
    calls.serveSome();
    behind = false;
  }

  private void refuse(RawMessage raw, Flow flow, RequestKey key, String reason, String cause) {
    metrics.counter("mcvideo_overload_refusals_total", "reason", reason).increment();
    if (loop.nanos() - loggedAt >= LOG_NANOS) {
      loggedAt = loop.nanos();
      LOG.warn("refusing requests with 500, such as one from {}: {}", flow, cause);
    }
    // Spread, so that the refused do not all come back at once.
    SipResponse response =
        SipResponse.of(500)
            .plus("Retry-After", ThreadLocalRandom.current().nextInt(1, 6))
            .warning(flow.sentBy(), cause);
    server.write(response.to(raw.headers(), refusalTag).encode(), key.replyFlow(flow));
  }

  void stop() {
    turn.stop();
  }

  private final class Queue {
    private final Map<String, Waiting> waiting = new LinkedHashMap<>();
    private long bytes;
    private long standingSince;

    boolean isOverloaded() {
      return !waiting.isEmpty() && loop.nanos() - standingSince > BURST_NANOS;
    }

    void add(Waiting request) {
      if (waiting.containsKey(request.key().path())) {
        return;
      }
      if (bytes + request.raw().size() > QUEUE_BYTES) {
        turnAway(request);
        return;
      }
      standingSince = waiting.isEmpty() ? request.since() : standingSince;
      waiting.put(request.key().path(), request);
      bytes += request.raw().size();
      if (!turn.isRunning()) {
        turn.start(Duration.ZERO);
      }
    }

    void serveSome() {
      long patience = isOverloaded() ? OVERLOAD_NANOS : BURST_NANOS;
      for (int places = places(); places > 0 && !waiting.isEmpty(); ) {
        Waiting oldest = waiting.values().iterator().next();
        waiting.remove(oldest.key().path());
        bytes -= oldest.raw().size();
        if ((loop.nanos() - oldest.since() > patience || isFull())
            && (oldest.sorted() || !isUrgent(oldest.raw(), oldest.flow()))) {
          turnAway(oldest);
        } else {
          places--;
          server.serve(oldest.raw(), oldest.flow(), oldest.key());
        }
      }
    }

    private void turnAway(Waiting request) {
      refuse(
          request.raw(),
          request.flow(),
          request.key(),
          isFull() ? "memory" : "load",
          "the server is overloaded");
    }
  }

  private record Unanswerable(SipRequest request, Flow flow) implements Carrier.ServerTransaction {
    @Override
    public void respond(SipResponse response) {
      throw new IllegalStateException("the request has no transaction yet");
    }

    @Override
    public void onCancel(Runnable action) {}
  }
}
