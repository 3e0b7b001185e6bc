package org.mcvideo.sip.transport;

import static java.util.Objects.requireNonNull;

import gov.nist.javax.sip.message.SIPRequest;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Histogram;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The requests being answered, and for a while those that were (RFC 3261 17.2, RFC 6026). An
 * answered one keeps only its response, and all share one timer: they outnumber everything else in
 * a busy server.
 */
final class ServerTransactions {
  private static final Logger LOG = LoggerFactory.getLogger(ServerTransactions.class);

  /** Timers J and L. */
  private static final long LINGER_NANOS = TimeUnit.SECONDS.toNanos(32);

  /** No handler takes this long, so one has lost the request. */
  private static final long ANSWER_NANOS = TimeUnit.SECONDS.toNanos(40);

  private static final long RINGING_NANOS = TimeUnit.HOURS.toNanos(1);

  private static final Duration SWEEP = Duration.ofMillis(500);

  /** Beyond this the oldest go early: by then a retransmission is unlikely, and memory is short. */
  private static final long MAX_LINGERING_BYTES = Runtime.getRuntime().maxMemory() / 8;

  private final Loop loop;
  private final JainStack stack;
  private final BiConsumer<byte[], Flow> out;
  private final Consumer<SipResponse> trace;
  private final Timer sweep;
  private final Map<String, Transaction> byKey = new HashMap<>();

  /** By Call-ID, From tag, CSeq and method, to find merged requests and to match ACKs. */
  private final Map<String, Transaction> originals = new HashMap<>();

  /** Those that the layer above has yet to answer, oldest first. */
  private final Map<Transaction, SipRequest> openInvites = new LinkedHashMap<>();

  private final Map<Transaction, SipRequest> openOthers = new LinkedHashMap<>();

  private final Deque<Transaction> lingering = new ArrayDeque<>();
  private long lingeringBytes;

  private final Histogram setUp;

  ServerTransactions(
      Loop loop,
      JainStack stack,
      Histogram setUp,
      BiConsumer<byte[], Flow> out,
      Consumer<SipResponse> trace) {
    this.loop = loop;
    this.stack = stack;
    this.setUp = setUp;
    this.out = out;
    this.trace = trace;
    sweep = loop.timer(this::sweep);
  }

  int size() {
    return byKey.size();
  }

  /** Those that still hold their request. */
  int open() {
    return byKey.size() - lingering.size();
  }

  @Nullable Transaction find(String key) {
    return byKey.get(key);
  }

  @Nullable Transaction findOriginal(String origin) {
    return originals.get(origin);
  }

  Transaction open(String key, SIPRequest parsed, Flow replyTo) {
    var transaction = new Transaction(key, parsed, replyTo);
    byKey.put(key, transaction);
    return transaction;
  }

  private void sweep() {
    while (!lingering.isEmpty() && loop.nanos() - lingering.element().since >= LINGER_NANOS) {
      forgetOldest();
    }
    giveUp(openInvites, RINGING_NANOS);
    giveUp(openOthers, ANSWER_NANOS);
    if (!lingering.isEmpty() || !openInvites.isEmpty() || !openOthers.isEmpty()) {
      sweep.start(SWEEP);
    }
  }

  private void giveUp(Map<Transaction, SipRequest> open, long patience) {
    while (!open.isEmpty()) {
      Transaction oldest = open.keySet().iterator().next();
      if (loop.nanos() - oldest.since < patience) {
        return;
      }
      SipRequest request = requireNonNull(open.remove(oldest));
      LOG.warn("no handler has answered {}", Printable.of(request));
      oldest.cancel();
      oldest.answer(request, SipResponse.of(500));
    }
  }

  private void forgetOldest() {
    Transaction oldest = lingering.remove();
    lingeringBytes -= oldest.weight();
    oldest.forget();
  }

  void stop() {
    sweep.stop();
  }

  /** One request, answered on the flow that we chose. */
  final class Transaction {
    private final String key;
    private final Flow replyTo;
    private @Nullable String origin;
    private String toTag = Syntax.randomToken();
    private @Nullable SIPRequest unanswered;
    private @Nullable JainServerTransaction refusal;
    private @Nullable Runnable onCancel;
    private byte @Nullable [] lastSent;
    private int status;

    /** When it came, and later when it was answered. */
    private long since = loop.nanos();

    private Transaction(String key, SIPRequest parsed, Flow replyTo) {
      this.key = key;
      this.replyTo = replyTo;
      unanswered = parsed;
    }

    void listAsOriginal(String under) {
      origin = under;
      originals.put(under, this);
    }

    /**
     * The handle for the layer above. The transaction, which lingers, does not keep the request.
     */
    Carrier.ServerTransaction handle(SipRequest request, Flow flow) {
      (request.is("INVITE") ? openInvites : openOthers).put(this, request);
      if (!sweep.isRunning()) {
        sweep.start(SWEEP);
      }
      return new Carrier.ServerTransaction() {
        @Override
        public SipRequest request() {
          return request;
        }

        @Override
        public Flow flow() {
          return flow;
        }

        @Override
        public String toTag() {
          return toTag;
        }

        @Override
        public void respond(SipResponse response) {
          send(response);
        }

        @Override
        public void onCancel(Runnable action) {
          onCancel = status < 200 ? action : null;
        }
      };
    }

    /** Answers a request that never reaches the layer above. */
    void answer(SipRequest request, SipResponse response) {
      send(response.to(request.headers(), toTag));
    }

    /** RFC 3261 9.2: a CANCEL is answered under its INVITE's tag. */
    void shareTagOf(Transaction invite) {
      toTag = invite.toTag;
    }

    private void send(SipResponse response) {
      SIPRequest request = unanswered;
      if (request == null) {
        if (response.status() == status) {
          repeat();
        }
        return;
      }
      lastSent = response.encode();
      status = response.status();
      trace.accept(response);
      if (!response.isFinal()) {
        repeat();
        return;
      }
      unanswered = null;
      onCancel = null;
      boolean invite = request.getMethod().equals("INVITE");
      (invite ? openInvites : openOthers).remove(this);
      if (invite && !response.isSuccess()) {
        refusal =
            new JainServerTransaction(stack, request, replyTo, status, this::repeat, this::forget);
        return;
      }
      repeat();
      if (!invite && replyTo.transport() != Flow.Transport.UDP) {
        forget();
        return;
      }
      if (invite && request.getToTag() == null) {
        setUp.observe(loop.nanos() - since);
      }
      since = loop.nanos();
      lingering.add(this);
      lingeringBytes += weight();
      while (lingeringBytes > MAX_LINGERING_BYTES) {
        forgetOldest();
      }
      if (!sweep.isRunning()) {
        sweep.start(SWEEP);
      }
    }

    /** Roughly the memory that it holds once answered. */
    private int weight() {
      return requireNonNull(lastSent).length + 2 * key.length() + 400;
    }

    private void repeat() {
      if (lastSent != null) {
        out.accept(lastSent, replyTo);
      }
    }

    /** A retransmission, or the ACK of a refusal. */
    void receiveAgain(SIPRequest request) {
      if (refusal == null) {
        repeat();
      } else {
        refusal.processRequest(request, refusal.getMessageChannel());
      }
    }

    /** The last status sent, or 0. */
    int status() {
      return status;
    }

    void cancel() {
      if (onCancel != null) {
        onCancel.run();
      }
    }

    private void forget() {
      byKey.remove(key, this);
      originals.remove(origin, this);
    }
  }
}
